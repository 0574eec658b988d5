#include "cli/serve/model_service.h"

#include <openssl/crypto.h>

#include <algorithm>
#include <array>

#include "cli/serve/endpoints.h"
#include "cli/serve/openapi.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "common/tls/address.h"
#include "common/tls/crypto.h"

namespace fedmc::cli {
namespace {

struct Route {
  std::string_view path;
  Endpoint endpoint = nullptr;  // of a POST
  bool is_open = false;         // to those who have no token
};

constexpr std::array<Route, 7> kRoutes{{{"/v1/recommend", AnswerRecommend},
                                        {"/v1/predict", AnswerPredict},
                                        {"/v1/complete", AnswerComplete},
                                        {"/v1/similar", AnswerSimilar},
                                        {"/healthz", nullptr, true},
                                        {"/openapi.json", nullptr, true},
                                        {"/metrics"}}};

const Route* RouteOf(std::string_view path) {
  const auto* found = std::ranges::find(kRoutes, path, &Route::path);
  return found != kRoutes.end() ? found : nullptr;
}

HttpReply JsonReply(int status, const Json& body) {
  return {status, ToText(body) + "\n", "application/json", {{"Cache-Control", "no-store"}}};
}

// Messages name the command line's flags, of which a request has keys. Users' text is left alone.
std::string InTermsOfKeys(std::string_view message) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 6> kKeys{
      {{"--fold-in", R"("entries")"},
       {"--interval", R"("interval")"},
       {"--reasons", R"("reasons")"},
       {"--probabilities", R"("probabilities")"},
       {"--clip", R"("clip")"},
       {" (see --fields)", ""}}};
  std::string text;
  for (bool is_quoted = false; !message.empty();) {
    const auto* flag = std::ranges::find_if(
        kKeys, [&](const auto& key) { return !is_quoted && message.starts_with(key.first); });
    is_quoted = is_quoted != (message[0] == '"');
    text += flag != kKeys.end() ? flag->second : message.substr(0, 1);
    message.remove_prefix(flag != kKeys.end() ? flag->first.size() : 1);
  }
  return text;
}

// As a JSON string, since a header can hold only ASCII. Proxies take few and short ones.
void AddWarnings(const std::vector<std::string>& warnings, HttpReply& reply) {
  constexpr size_t kMostWarnings = 4;
  constexpr size_t kLongestWarning = 600;
  for (size_t i = 0; i < std::min(warnings.size(), kMostWarnings); ++i) {
    std::string text = InTermsOfKeys(warnings[i]);
    const auto spelt = [&] {
      return Json(text).dump(-1, ' ', /*ensure_ascii=*/true, Json::error_handler_t::replace);
    };
    while (spelt().size() > kLongestWarning)
      text.replace(text.size() * 3 / 4, std::string::npos, "...");
    reply.headers.emplace_back("Fedmc-Warning", spelt());
  }
}

bool NamesLoopback(const std::string& host) {
  const bool has_port = host.rfind(':') != std::string::npos && !host.ends_with(']');
  const StatusOr<Address> address = ParseAddress(Lowercase(has_port ? host : host + ":80"));
  return host.empty() || (address.ok() && address->IsLoopback());
}

}  // namespace

void ModelService::Use(std::shared_ptr<const ServedModel> model) {
  const MutexLock lock(mutex_);
  model_.swap(model);
}

void ModelService::RequireToken(const std::string& token) {
  const MutexLock lock(mutex_);
  token_digest_ = Sha256({token});
}

std::shared_ptr<const ServedModel> ModelService::model() const {
  const MutexLock lock(mutex_);
  return model_;
}

HttpReply ModelService::Refusal(int status, const std::string& reason) {
  return JsonReply(status, {{"error", reason}});
}

std::optional<HttpReply> ModelService::Authorise(const HttpRequest& head, bool is_open) {
  std::string wanted;
  {
    const MutexLock lock(mutex_);
    wanted = token_digest_;
  }
  // Any web page could otherwise read the answers, by pointing its own name at this machine.
  if (is_open || (wanted.empty() && NamesLoopback(head.host))) return std::nullopt;
  if (wanted.empty())
    return Refusal(403,
                   "without --token-file, this server answers only under the name localhost or a "
                   "loopback address");
  constexpr std::string_view kScheme = "bearer ";
  const std::string_view given = head.authorization;
  if (Lowercase(given.substr(0, kScheme.size())) == kScheme &&
      CRYPTO_memcmp(Sha256({Trim(given.substr(kScheme.size()))}).data(), wanted.data(),
                    wanted.size()) == 0)
    return std::nullopt;
  HttpReply refusal =
      Refusal(401, "give this server's token, in the header Authorization: Bearer TOKEN");
  refusal.headers.emplace_back("WWW-Authenticate", "Bearer");
  return refusal;
}

std::optional<HttpReply> ModelService::Screen(const HttpRequest& head) {
  const Route* route = RouteOf(head.path);
  if (route == nullptr) return Refusal(404, "there is no such path; GET /openapi.json lists them");
  if (std::optional<HttpReply> refusal = Authorise(head, route->is_open)) return refusal;
  const bool posts = route->endpoint != nullptr;
  if (posts ? head.method == "POST" : head.method == "GET" || head.method == "HEAD")
    return std::nullopt;
  HttpReply refusal = Refusal(
      405, fmt::format("{} takes {}", route->path, posts ? "POST, with a body of JSON" : "GET"));
  refusal.headers.emplace_back("Allow", posts ? "POST" : "GET, HEAD");
  return refusal;
}

HttpReply ModelService::Answer(const HttpRequest& request) {
  if (request.path == "/openapi.json") return {200, std::string(kOpenApi)};
  if (request.path == "/metrics")
    return {200, metrics_.Text(), "text/plain; version=0.0.4; charset=utf-8"};
  const std::shared_ptr<const ServedModel> served = model();
  if (served == nullptr) return Refusal(503, "no run of the series has finished yet");
  const std::string& run = served->predictor.trained().run_id;
  const Endpoint endpoint = RouteOf(request.path)->endpoint;
  if (endpoint == nullptr) {
    return JsonReply(200, {{"status", "ok"},
                           {"run_id", run},
                           {"task", served->predictor.trained().shared.facts().task},
                           {"finished", Timestamp(served->made)}});
  }
  const GatheredWarnings warnings;
  try {
    const StatusOr<GivenJson> body = ParseBody(request.body);
    const StatusOr<Json> answer = body.ok() ? endpoint(*body, *served) : body.status();
    const Status& status = answer.status();
    HttpReply reply = answer.ok() ? JsonReply(200, *answer)
                                  : Refusal(HasReason(status, Reason::kUnknownId) ? 404 : 400,
                                            InTermsOfKeys(Message(status)));
    AddWarnings(warnings.messages(), reply);
    reply.headers.emplace_back("Fedmc-Run", Printable(run));
    return reply;
  } catch (const std::exception& error) {
    return Refusal(500, error.what());
  }
}

void ModelService::Observe(const std::string& path, int status, double seconds) {
  metrics_.NoteReply(RouteOf(path) != nullptr ? path : "other", status, seconds);
}

}  // namespace fedmc::cli
