#include "node/input/event_weights.h"

#include "absl/strings/match.h"
#include "common/base/text.h"
#include "common/files/text_source.h"
#include "node/input/words.h"

namespace fedmc::node {
namespace {

StatusOr<EventWeights> ParseEventWeights(const std::string& text) {
  constexpr double kLargestWeight = 1e6;
  EventWeights events;
  for (const std::string_view item : SplitList(text)) {
    const size_t equals = item.rfind('=');
    const std::string_view kind = Trim(item.substr(0, equals));
    const double weight = equals == std::string_view::npos
                              ? NAN
                              : ParseNumber<double>(Trim(item.substr(equals + 1))).value_or(NAN);
    if (kind.empty() || !(std::abs(weight) <= kLargestWeight)) {
      return InputError(
          "must give each kind a weight of at most a million, as in view=0.2,purchase=1,return=-1");
    }
    if (events.WeightOf(kind)) return InputError("must list {} only once", Quote(kind));
    events.kinds.push_back(LowercaseUtf8(AsUtf8(kind)));
    events.weights.push_back(weight);
  }
  return events;
}

}  // namespace

std::optional<double> EventWeights::WeightOf(std::string_view kind) const {
  for (size_t i = 0; i < kinds.size(); ++i) {
    if (absl::EqualsIgnoreCase(kinds[i], {kind.data(), kind.size()})) return weights[i];
  }
  const std::string small = LowercaseUtf8(AsUtf8(Trim(kind)));
  for (size_t i = 0; i < kinds.size(); ++i) {
    if (kinds[i] == small) return weights[i];
  }
  return std::nullopt;
}

std::string EventWeights::ProblemOfUnlisted(std::string_view kind) const {
  if (Trim(kind).empty())
    return "is empty where a kind of event should be; give the line one, or remove it";
  return fmt::format(
      "is a kind of event that --events does not list ({}); give it a weight, or 0 to skip its "
      "lines",
      Printable(JoinFirst(kinds)));
}

Option EventsOption(EventWeights* target) {
  return {"events", "KIND=WEIGHT,...",
          "The weight of each kind of event, as in view=0.2,purchase=1,return=-1",
          [target](const std::string& text) -> Status {
            ASSIGN_OR_RETURN(*target, ParseEventWeights(text));
            return OkStatus();
          }};
}

}  // namespace fedmc::node
