#include "cli/serve/request_body.h"

#include <algorithm>

#include "common/base/limits.h"
#include "common/base/text.h"

namespace fedmc::cli {
namespace {

constexpr std::string_view kAnId = "an id: a text of 1 to 4096 bytes, or a whole number";
static_assert(kMaxIdBytes == 4096);

bool IsTooDeep(std::string_view text) {
  int depth = 0;
  bool is_quoted = false;
  for (size_t i = 0; i < text.size() && depth <= kDeepestNesting; ++i) {
    const char c = text[i];
    if (c == '\\') ++i;
    if (c == '"') is_quoted = !is_quoted;
    if (!is_quoted) depth += c == '[' || c == '{' ? 1 : c == ']' || c == '}' ? -1 : 0;
  }
  return depth > kDeepestNesting;
}

std::optional<std::string> IdIn(const GivenJson& value) {
  if (value.is_number_integer()) return value.dump();
  if (!value.is_string()) return std::nullopt;
  const auto& id = value.get_ref<const std::string&>();
  return !id.empty() && id.size() <= kMaxIdBytes ? std::optional(id) : std::nullopt;
}

}  // namespace

StatusOr<GivenJson> ParseBody(const std::string& body) {
  if (body.empty()) return InputError("the body is empty; it must be a JSON object");
  if (IsTooDeep(body)) return InputError("the body is nested more than {} deep", kDeepestNesting);
  try {
    return GivenJson::parse(body);
  } catch (const GivenJson::exception& error) {
    constexpr size_t kLongest = 200;
    const std::string_view cause = error.what();
    return InputError("the body is no JSON: {}",
                      Printable(cause.substr(cause.find("] ") + 2, kLongest)));
  }
}

std::optional<std::string> ScalarText(const GivenJson& value) {
  if (value.is_string()) return value.get<std::string>();
  return value.is_number() || value.is_boolean() ? std::optional(value.dump()) : std::nullopt;
}

StatusOr<Fields> Fields::Of(const GivenJson& object, std::string place,
                            std::initializer_list<std::string_view> known) {
  const auto name = [&] { return place.empty() ? "the body" : Quote(place); };
  if (!object.is_object()) return InputError("{} must be a JSON object", name());
  for (const auto& item : object.items()) {
    if (std::ranges::count(known, item.key()) == 0)
      return InputError("{} has the unknown key {}; it takes {}", name(), Quote(item.key()),
                        Join({known.begin(), known.end()}));
  }
  return Fields(object, std::move(place));
}

const GivenJson* Fields::Find(const char* key) const {
  const auto found = object_->find(key);
  return found != object_->end() && !found->is_null() ? &*found : nullptr;
}

Status Fields::MustBe(std::string_view key, std::string_view what) const {
  return InputError("{} must be {}",
                    Quote(fmt::format("{}{}{}", place_, place_.empty() ? "" : ".", key)), what);
}

StatusOr<std::optional<std::string>> Fields::Id(const char* key) const {
  const GivenJson* value = Find(key);
  std::optional<std::string> id = value != nullptr ? IdIn(*value) : std::nullopt;
  if (value != nullptr && !id) return MustBe(key, kAnId);
  return id;
}

StatusOr<std::string> Fields::RequiredId(const char* key) const {
  ASSIGN_OR_RETURN(std::optional<std::string> id, Id(key));
  if (!id) return MustBe(key, fmt::format("given, as {}", kAnId));
  return *std::move(id);
}

StatusOr<std::optional<Ids>> Fields::IdList(const char* key) const {
  const GivenJson* list = Find(key);
  if (list == nullptr) return std::nullopt;
  if (!list->is_array()) return MustBe(key, "an array of ids");
  Ids ids;
  for (const GivenJson& value : *list) {
    std::optional<std::string> id = IdIn(value);
    if (!id) return MustBe(fmt::format("{}[{}]", key, ids.size()), kAnId);
    ids.push_back(*std::move(id));
  }
  return ids;
}

StatusOr<int> Fields::Integer(const char* key, int lowest, int highest, int usual) const {
  const GivenJson* value = Find(key);
  if (value == nullptr) return usual;
  const double number = value->is_number() ? value->get<double>() : NAN;
  if (number >= lowest && number <= highest && number == std::floor(number))
    return static_cast<int>(number);
  return MustBe(key, fmt::format("a whole number from {} to {}", lowest, highest));
}

StatusOr<bool> Fields::Flag(const char* key) const {
  const GivenJson* value = Find(key);
  if (value != nullptr && !value->is_boolean()) return MustBe(key, "true or false");
  return value != nullptr && value->get<bool>();
}

StatusOr<const GivenJson*> Fields::Items(const char* key, const GivenJson& none) const {
  const GivenJson* value = Find(key);
  if (value == nullptr) return &none;
  if (value->type() == none.type() && value->size() <= kMostItems) return value;
  return MustBe(key, fmt::format("an {} of at most {} items", none.type_name(), kMostItems));
}

StatusOr<const GivenJson*> Fields::Array(const char* key) const {
  static const GivenJson kNone = GivenJson::array();
  return Items(key, kNone);
}

StatusOr<const GivenJson*> Fields::Object(const char* key) const {
  static const GivenJson kNone = GivenJson::object();
  return Items(key, kNone);
}

}  // namespace fedmc::cli
