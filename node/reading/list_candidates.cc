#include <algorithm>
#include <map>
#include <set>

#include "common/base/text.h"
#include "node/input/item_lists.h"
#include "node/reading/candidates.h"

namespace fedmc::node {
namespace {

// Of all that follows the first field of each line.
struct ListSurvey {
  explicit ListSurvey(const std::vector<std::vector<std::string>>& lines) {
    const ValueParser parser("", {});
    for (const std::vector<std::string>& line : lines) {
      firsts.insert(line[0]);
      ++lengths[line.size()];
      counted += ParseNumber<size_t>(line[0]) == line.size() - 1 ? 1 : 0;
      items += line.size() - 1;
      repeats += line.size() - 1 - std::set(line.begin() + 1, line.end()).size();
      for (size_t place = 1; place < line.size(); ++place) {
        const FieldKind kind = parser.Classify(line[place]);
        values += kind == FieldKind::kMissing || kind == FieldKind::kNumber ? 1 : 0;
        has_words = has_words || kind == FieldKind::kText;
        places[line[place]].push_back(place);
      }
    }
  }

  size_t Recurring() const {
    return std::ranges::count_if(places, [](const auto& item) { return item.second.size() > 1; });
  }
  size_t Wandering() const {
    return std::ranges::count_if(places, [](const auto& item) {
      return std::ranges::min(item.second) < std::ranges::max(item.second);
    });
  }
  size_t CommonestLength() const {
    return std::ranges::max_element(lengths, {}, [](const auto& length) { return length.second; })
        ->second;
  }

  std::set<std::string_view> firsts;
  std::map<size_t, size_t> lengths;
  std::map<std::string_view, std::vector<size_t>> places;
  size_t counted = 0;  // lines that start with the number of their items
  size_t items = 0;
  size_t repeats = 0;  // within a line
  size_t values = 0;
  bool has_words = false;
};

}  // namespace

std::vector<Reading> AsLists(const std::string& text, const InputOptions& options) {
  constexpr size_t kFewestLines = 5;
  constexpr size_t kMoreThanAScale = 11;
  if (!options.layout.empty() || !options.fields.empty() || !options.id_fields.empty() ||
      !options.ignore.empty())
    return {};
  const std::vector<std::vector<std::string>> lines = SampleItemLists(text, options);
  if (lines.size() < kFewestLines) return {};
  const ListSurvey survey(lines);
  const auto is_most = [](size_t count, size_t all) { return 10 * count >= 9 * all; };
  // Items come in any place on a line, and seldom twice. Values have gaps and fractions.
  if (100 * survey.values > survey.items || 4 * survey.Wandering() < survey.Recurring() ||
      survey.Recurring() == 0)
    return {};
  const bool ragged = 10 * survey.CommonestLength() < 8 * lines.size();
  if (!ragged && !options.for_ranking) return {};
  const bool convincing = ragged &&
                          (is_most(survey.items - survey.repeats, survey.items) ||
                           survey.places.size() > 10 * kMoreThanAScale) &&
                          (survey.has_words || survey.places.size() > kMoreThanAScale);
  if (!convincing && 2 * survey.repeats > survey.items) return {};
  Reading reading{{}, convincing ? 6 : 2};
  if (survey.counted == lines.size()) return {reading.Add("layout", "baskets").Add("ignore", "1")};
  const auto firsts_among_items = static_cast<size_t>(std::ranges::count_if(
      survey.firsts, [&](std::string_view first) { return survey.places.contains(first); }));
  const bool has_owners =
      is_most(survey.firsts.size(), lines.size()) || 10 * firsts_among_items < survey.firsts.size();
  return {reading.Add("layout", has_owners ? "lists" : "baskets")};
}

}  // namespace fedmc::node
