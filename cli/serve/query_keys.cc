#include "cli/serve/query_keys.h"

#include "common/base/text.h"
#include "common/files/run_folder.h"
#include "node/query/list_queries.h"

namespace fedmc::cli {
namespace {

// One value, or an array of them.
std::optional<std::vector<std::string>> TextsIn(const GivenJson& given) {
  if (given.is_null() || given.is_object()) return std::nullopt;
  std::vector<std::string> texts;
  for (const GivenJson& value : given) {
    std::optional<std::string> text = ScalarText(value);
    if (!text) return std::nullopt;
    texts.push_back(*std::move(text));
  }
  return texts;
}

StatusOr<node::RowCondition> ConditionOn(const std::string& field, const GivenJson& given,
                                         const Fields& body) {
  node::RowCondition condition{field, TextsIn(given)};
  if (condition.any_of) return condition;
  if (!given.is_object())
    return body.MustBe("where." + field,
                       "a value, an array of values, or an object with min, max or not");
  ASSIGN_OR_RETURN(const Fields parts, Fields::Of(given, "where." + field, {"min", "max", "not"}));
  for (const auto& [key, end] :
       {std::pair{"min", &condition.lowest}, {"max", &condition.highest}}) {
    const GivenJson* value = parts.Find(key);
    if (value != nullptr && !(*end = ScalarText(*value)))
      return parts.MustBe(key, "a number or a date");
  }
  const GivenJson* others = parts.Find("not");
  const auto texts = others != nullptr ? TextsIn(*others) : std::vector<std::string>();
  if (!texts) return parts.MustBe("not", "a value, or an array of values");
  condition.none_of = *texts;
  return condition;
}

Status ReadClip(const Fields& body, node::QueryOptions& options) {
  const GivenJson* clip = body.Find("clip");
  options.clip_observed = clip != nullptr && *clip == "observed";
  if (clip == nullptr || options.clip_observed) return OkStatus();
  const auto end = [&](size_t i, double open) {
    return (*clip)[i].is_null() ? open : (*clip)[i].is_number() ? (*clip)[i].get<double>() : NAN;
  };
  if (clip->is_array() && clip->size() == 2) {
    options.clip = {end(0, -INFINITY), end(1, INFINITY)};
    if (options.clip.lowest <= options.clip.highest) return OkStatus();
  }
  return body.MustBe("clip", "two numbers, the lower first, as in [0.5, 5]; or \"observed\"");
}

}  // namespace

Status NeedEntries(const node::Predictor& predictor, std::string_view purpose) {
  if (predictor.has_entries()) return OkStatus();
  return InputError("{} takes the training entries, and the model's folder holds no {}", purpose,
                    kEntriesFile);
}

StatusOr<node::QueryOptions> QueryOptionsIn(const Fields& body, const node::Predictor& predictor) {
  node::QueryOptions options;
  RETURN_IF_ERROR(ReadClip(body, options));
  if (const GivenJson* level = body.Find("interval")) {
    options.interval = level->is_number() ? level->get<double>() : 0;
    if (options.interval <= 0 || options.interval >= 1)
      return body.MustBe("interval", "a share between 0 and 1, as in 0.9");
  }
  if (options.needs_entries())
    RETURN_IF_ERROR(NeedEntries(predictor, "an interval or an observed range"));
  return options;
}

StatusOr<std::vector<bool>> RowsOfferedIn(const Fields& body, const ServedModel& model) {
  std::array<std::optional<node::ListedRows>, 2> lists;
  constexpr std::array kKeys{"candidates", "exclude"};
  for (size_t i = 0; i < lists.size(); ++i) {
    ASSIGN_OR_RETURN(std::optional<Ids> ids, body.IdList(kKeys[i]));
    if (ids) lists[i] = {Quote(kKeys[i]), *std::move(ids)};
  }
  // A shop whose search has found nothing, or only new items, needs an empty list and no error.
  std::vector<bool> allowed = node::RowsAmong(lists[0], lists[1], model.predictor);
  ASSIGN_OR_RETURN(const GivenJson* where, body.Object("where"));
  if (!where->empty() && model.filter == nullptr)
    return InputError("\"where\" needs a server that was started with --row-features FILE");
  for (const auto& item : where->items()) {
    ASSIGN_OR_RETURN(const node::RowCondition condition,
                     ConditionOn(item.key(), item.value(), body));
    RETURN_IF_ERROR(model.filter->Apply(condition, allowed));
  }
  return allowed;
}

}  // namespace fedmc::cli
