#include "node/input/layout.h"

#include <algorithm>
#include <set>

#include "common/base/text.h"
#include "node/input/field_names.h"
#include "node/input/field_profile.h"
#include "node/input/interaction_fields.h"

namespace fedmc::node {
namespace {

using Positions = std::vector<uint32_t>;

Status TwoWays(std::string_view reason) {
  return InputError(
      "it could be a long file or a wide table ({}); pass --layout long (with "
      "--fields if the order is not row, column, value), --layout wide, or "
      "--layout grid for a table with no ids",
      reason);
}

class LayoutJudge {
 public:
  LayoutJudge(const Sample& sample, const InputOptions& options, const LayoutHints& hints)
      : sample_(sample),
        options_(options),
        hints_(hints),
        values_(options),
        top_(sample.records[0].fields) {}

  StatusOr<Layout> Decide() const {
    if (!options_.fields.empty()) {
      if (options_.layout == "wide" || options_.layout == "grid")
        return InputError("--fields is for long files, not --layout {}", options_.layout);
      return FromFields(options_.fields);
    }
    if (options_.layout == "grid") return Layout{true, options_.header == "yes", false, false, {}};
    if (options_.layout == "wide") return Wide(false);
    if (options_.header != "no") {
      if (hints_.training.names.size() == 3) {
        if (StatusOr<Layout> named = FromFields(hints_.training.names); named.ok()) return named;
      }
      auto found = hints_.queries ? std::nullopt
                                  : FindInteractions(sample_, values_, options_.for_ranking,
                                                     !EventsOf(options_, hints_).empty());
      // A file with other fields than the training file's may have values.
      const FieldOrder& training = hints_.training;
      const bool lacks_its_times =
          !training.time_field.empty() &&
          std::ranges::count(sample_.records[0].fields, training.time_field) == 0;
      const bool is_alike = sample_.width == training.field_count && !(found && lacks_its_times);
      if (training.names.size() == 2 && (is_alike || sample_.width == 2)) {
        if (StatusOr<Layout> named = FromFields(training.names); named.ok()) return named;
      }
      if (found) return *std::move(found);
      if (HeaderNamesRoles()) return FromRoleNames();
    }
    if (options_.layout == "long" ||
        ((hints_.queries || options_.for_ranking) && sample_.width == 2))
      return LongByPlace(DefaultPositions());
    if (sample_.width == hints_.training.field_count &&
        !(TopIsHeader() && IsCornerLabel(top_[0]))) {
      return LongByPlace(DefaultPositions());
    }
    return TopIsHeader() ? GuessUnderHeader() : GuessWithoutHeader();
  }

  // With no layout to go by: words above numbers, or a label in the corner.
  bool TopIsHeader() const {
    if (!options_.header.empty() || sample_.certain_header) return options_.header != "no";
    size_t words = 0;
    size_t numbers = 0;
    for (size_t field = 1; field < std::min<size_t>(top_.size(), 50); ++field) {
      if (KindOfTop(field) == FieldKind::kText) {
        const FieldProfile below = Profile(field, 1);
        const bool could_be_a_column_id =
            field == 1 && sample_.width > 2 && below.lines == below.missing;
        words += below.is_text() || could_be_a_column_id ? 0 : 1;
      } else if (KindOfTop(field) != FieldKind::kMissing) {
        ++numbers;
      }
    }
    if (words > 0 && (words >= numbers || IsCornerLabel(top_[0]))) return true;
    const FieldProfile first = Profile(0, 1);
    const bool distinct = std::set(top_.begin(), top_.end()).size() == top_.size();
    if (!distinct || !first.could_be_ids() || first.repeats() || Profile(1, 1).is_text())
      return false;
    return IsCornerLabel(top_[0]) || (sample_.width > 3 && KindOfTop(0) == FieldKind::kText &&
                                      first.text == 0 && first.lines > 0);
  }

 private:
  FieldKind KindOfTop(size_t field) const {
    return field < top_.size() ? values_.Classify(top_[field]) : FieldKind::kMissing;
  }

  FieldProfile Profile(size_t field, size_t first_record) const {
    return ProfileField(sample_, values_, field, first_record);
  }

  // Under a header: times, beside a field that varies too much to hold a long file's column ids.
  bool HasDatedLines() const {
    constexpr size_t kVaried = 5;
    const FieldProfile first = Profile(0, 1);
    const FieldProfile second = Profile(1, 1);
    return (IsTimeLabel(top_[0]) || first.dates == first.lines) && !second.is_text() &&
           (!second.could_be_ids() || second.distinct >= kVaried) &&
           AreFewRepeats(first.lines - first.distinct, first.lines);
  }

  bool FirstFieldRepeats() const { return Profile(0, 1).repeats() && !HasDatedLines(); }

  bool PairsRepeat(size_t first_field, size_t first_record) const {
    std::set<std::pair<std::string_view, std::string_view>> seen;
    for (size_t i = first_record; i < sample_.records.size(); ++i) {
      const std::vector<std::string>& fields = sample_.records[i].fields;
      if (fields.size() > first_field + 1 &&
          !seen.emplace(fields[first_field], fields[first_field + 1]).second)
        return true;
    }
    return false;
  }

  bool TopRecurs(size_t field) const {
    return field < top_.size() && std::any_of(sample_.records.begin() + 1, sample_.records.end(),
                                              [&](const SampleRecord& record) {
                                                return field < record.fields.size() &&
                                                       record.fields[field] == top_[field];
                                              });
  }

  // pandas numbers unnamed fields from 0.
  bool TopCountsFromZero() const {
    for (size_t i = 0; i < top_.size(); ++i) {
      if (top_[i] != std::to_string(i)) return false;
    }
    return true;
  }

  // pandas writes numbered ids as 1, 2, 3 beside values such as 4.0.
  bool TopLooksLikeNumberedIds() const {
    const auto plain = [](const std::string& field) {
      return ParseNumber<uint64_t>(field).has_value();
    };
    if (top_.size() <= 3 || std::set(top_.begin(), top_.end()).size() < top_.size() ||
        !std::all_of(top_.begin(), top_.end(), plain))
      return false;
    const FieldProfile below = Profile(1, 1);
    // Or the line counts up to the width, above ratings that stay below it.
    const auto is_small = [&](const std::string& field) {
      return ParseNumber<size_t>(field).value_or(0) < top_.size();
    };
    const bool counts_up =
        top_.front() == "1" && top_.back() == std::to_string(top_.size()) &&
        std::all_of(sample_.records.begin() + 1, sample_.records.end(),
                    [&](const SampleRecord& record) {
                      return std::all_of(record.fields.begin(), record.fields.end(), is_small);
                    });
    return TopCountsFromZero() || counts_up ||
           (below.with_point > 0 && below.with_point + below.missing == below.lines);
  }

  // As in a table of distances or latencies.
  bool IsSquareWithZeroDiagonal() const {
    if (!sample_.whole_file || sample_.records.size() != sample_.width) return false;
    for (size_t i = 0; i < sample_.width; ++i) {
      if (i >= sample_.records[i].fields.size() ||
          ParseNumber<double>(sample_.records[i].fields[i]) != 0)
        return false;
    }
    return true;
  }

  Status HeaderInDoubt() const {
    return InputError("line {} could be a header or data; pass --header yes or --header no",
                      sample_.records[0].line);
  }

  bool HeaderNamesRoles() const {
    const NamedRoles roles = FindNamedRoles(top_);
    if (roles[0].empty() && roles[1].empty()) return false;
    if (!roles[0].empty() && !roles[1].empty())
      return !TopRecurs(roles[0][0]) || KindOfTop(top_.size() - 1) == FieldKind::kText;
    // "time,north,value" may head a wide table, in which the first field does not repeat.
    if (KindOfTop(top_.size() - 1) != FieldKind::kText) return false;
    // A date above dates is data, even beside an id such as "u".
    if (IsDate(top_.back()) && Profile(top_.size() - 1, 1).dates > 0) return false;
    if (!roles[1].empty() && roles[1][0] > 0 && (sample_.width == 3 || !roles[2].empty()))
      return true;
    const bool long_like =
        options_.layout == "long" || Profile(1, 1).is_text() || FirstFieldRepeats();
    return long_like && (sample_.width == 3 || !roles[2].empty());
  }

  StatusOr<Layout> FromRoleNames() const {
    NamedRoles roles = RolesIn(sample_, values_);
    std::vector<size_t> unnamed;
    for (size_t i = IsIndexLabel(top_[0]) && top_.size() > 3 ? 1 : 0; i < top_.size(); ++i) {
      const auto claims = [i](const std::vector<size_t>& role) {
        return std::count(role.begin(), role.end(), i) > 0;
      };
      if (std::none_of(roles.begin(), roles.end(), claims)) unnamed.push_back(i);
    }
    if (hints_.queries && roles[2].size() != 1) roles[2] = {SIZE_MAX};
    const auto is_open = [](const std::vector<size_t>& role) { return role.empty(); };
    size_t open_roles = std::count_if(roles.begin(), roles.end(), is_open);
    if (open_roles == 0 && IsTimeOfAnEvent(roles, unnamed)) {
      roles[0].clear();
      open_roles = 1;
      if (std::ranges::count_if(unnamed, [&](size_t i) { return IsIdLabel(top_[i]); }) == 1)
        std::erase_if(unnamed, [&](size_t i) { return !IsIdLabel(top_[i]); });
    } else if (unnamed.size() > open_roles) {
      std::erase_if(unnamed,
                    [&](size_t i) { return IsCornerLabel(top_[i]) && !IsIdLabel(top_[i]); });
      if (unnamed.size() > open_roles)
        std::erase_if(unnamed, [&](size_t i) { return IsCornerLabel(top_[i]); });
    }
    Positions positions;
    size_t next = 0;
    for (const std::vector<size_t>& role : roles) {
      if (role.size() > 1 || (role.empty() && unnamed.size() != open_roles)) {
        return InputError(
            "line {}: the header {} does not show which fields are the row, the column "
            "and the value; name them with --fields ROW,COLUMN,VALUE (for purchases or clicks, "
            "ROW,COLUMN), or if it is a table, pass "
            "--layout wide and --ignore any field of text",
            sample_.records[0].line, Quote(AsUtf8(Join(top_, ","))));
      }
      const size_t position = role.empty() ? unnamed[next++] : role[0];
      if (position != SIZE_MAX) positions.push_back(position);
    }
    Layout layout{false, true, false, false, positions};
    // A time is the row only for want of a better name, and another field may be meant.
    layout.named = !IsTimeLabel(top_[positions[0]]) || next == unnamed.size();
    return layout;
  }

  // Whether the time that would be the row only says when a person rated what another field holds.
  bool IsTimeOfAnEvent(const NamedRoles& roles, const std::vector<size_t>& unnamed) const {
    constexpr size_t kVaried = 5;
    if (!IsTimeLabel(top_[roles[0][0]]) || !IsPersonLabel(top_[roles[1][0]])) return false;
    const FieldProfile times = Profile(roles[0][0], 1);
    return std::ranges::any_of(unnamed, [&](size_t i) {
      const FieldProfile other = Profile(i, 1);
      return other.could_be_ids() && other.missing == 0 &&
             (IsIdLabel(top_[i]) || (other.distinct >= kVaried &&
                                     AreFewRepeats(times.lines - times.distinct, times.lines)));
    });
  }

  StatusOr<Layout> FromFields(std::vector<std::string> fields) const {
    if (hints_.queries && fields.size() == 3 && sample_.width == 2) fields.pop_back();
    if (fields.size() != 3 && fields.size() != 2) {
      return InputError(
          "--fields needs three names or positions, ROW,COLUMN,VALUE; or two, if there are no "
          "values");
    }
    Positions positions;
    std::array<Positions, 3> joined;
    bool named = false;
    for (const std::string& field : fields) {
      ASSIGN_OR_RETURN(const Positions found, FindFields(sample_, "--fields", field));
      if (found.size() > 1) joined[positions.size()] = found;
      positions.push_back(found[0]);
      named = named || field.find_first_not_of("0123456789+") != std::string::npos;
    }
    const Positions used = Layout{.positions = positions, .joined = joined}.UsedFields();
    if (std::set(used.begin(), used.end()).size() < used.size()) {
      return InputError("--fields names one field twice");
    }
    ASSIGN_OR_RETURN(Layout layout,
                     named ? Layout({false, true, false, false, positions}) : Long(positions));
    layout.joined = std::move(joined);
    layout.of_people =
        positions.size() == 2 || options_.for_ranking ||
        (layout.header && positions[2] < top_.size() && IsCountLabel(top_[positions[2]]));
    layout.named = true;
    return layout;
  }

  Positions DefaultPositions() const {
    const Positions& trained = hints_.training.positions;
    if (sample_.width == 2)
      return !hints_.queries && !trained.empty() && trained[0] > trained[1] ? Positions{1, 0}
                                                                            : Positions{0, 1};
    if (!trained.empty() && std::ranges::max(trained) < sample_.width &&
        (trained.size() == 3 || sample_.width == hints_.training.field_count))
      return trained;
    if (trained.size() == 2 && trained[0] > trained[1]) return {1, 0, 2};
    return sample_.width > 3 && IsIndexLabel(top_[0]) ? Positions{1, 2, 3} : Positions{0, 1, 2};
  }

  // Where nothing names the fields, what stands in the value's place may be a time.
  StatusOr<Layout> LongByPlace(Positions positions) const {
    if (sample_.width == 2) positions.resize(2);
    ASSIGN_OR_RETURN(const bool times,
                     HasTimesForValues(sample_, values_, positions, hints_, options_.for_ranking));
    if (!times) return Long(positions);
    ASSIGN_OR_RETURN(Layout layout, Long({positions[0], positions[1]}));
    if (options_.header.empty()) layout.header |= TopNamesTimes(sample_, values_, positions[2]);
    if (layout.header) layout.warnings.clear();
    return layout;
  }

  StatusOr<Layout> Long(const Positions& positions) const {
    if (*std::max_element(positions.begin(), positions.end()) >= sample_.width) {
      return InputError("it has {} fields, and a long file needs a row, a column and a value",
                        sample_.width);
    }
    Layout layout{false, options_.header == "yes" || sample_.certain_header, false, false,
                  positions};
    if (!options_.header.empty() || layout.header) return layout;
    // A word in the value's place makes a header, unless the line's ids show it to be a bad entry.
    const auto is_id = [&](size_t field) {
      return TopRecurs(field) || KindOfTop(field) == FieldKind::kWhole;
    };
    const auto word_above_numbers = [&](size_t field) {
      const FieldProfile below = Profile(field, 1);
      return KindOfTop(field) == FieldKind::kText && below.lines > 0 && below.whole == below.lines;
    };
    const bool has_ids = is_id(positions[0]) || is_id(positions[1]);
    layout.header = NamesRowAndColumn(top_) && !has_ids;
    if (positions.size() == 3) {
      layout.header |= KindOfTop(positions[2]) == FieldKind::kText && !has_ids;
    } else {
      layout.header |= word_above_numbers(positions[0]) && word_above_numbers(positions[1]);
      const auto is_label = [&](size_t field) {
        return field < top_.size() && (IsCornerLabel(top_[field]) || word_above_numbers(field));
      };
      layout.header |=
          !hints_.queries && !has_ids && (is_label(positions[0]) || is_label(positions[1]));
      layout.header |=
          hints_.training.transposed && !has_ids && (IsIdLabel(top_[0]) || IsIdLabel(top_[1]));
    }
    if (TopCountsFromZero() && sample_.records.size() > 1) {
      layout.header = Profile(positions[0], 1).is_text() || Profile(positions[1], 1).is_text();
      if (!layout.header && !TopRecurs(0)) return HeaderInDoubt();
    }
    layout.header |= top_[0].empty() && top_.size() > 1 && top_[1].empty();  // unnamed index levels
    if (positions.size() == 2 && !hints_.queries && !layout.header && !has_ids) {
      layout.warnings.push_back(
          fmt::format("line {} is read as an entry; pass --header yes if it names the fields",
                      sample_.records[0].line));
    }
    return layout;
  }

  StatusOr<Layout> Wide(bool guessed) const {
    const bool header = TopIsHeader();
    const FieldProfile first = Profile(0, header ? 1 : 0);
    if (first.is_text() && !header && options_.header.empty()) {
      // Ids down the side come with ids on top, unless the first line has gaps, fractions or
      // repeats.
      const bool whole = std::all_of(top_.begin() + 1, top_.end(), [&](const std::string& field) {
        return values_.Classify(field) == FieldKind::kWhole;
      });
      if (whole && std::set(top_.begin(), top_.end()).size() == top_.size()) {
        return HeaderInDoubt();
      }
    }
    if (header && !first.is_text() && !IsCornerLabel(top_[0]) && guessed) {
      return InputError(
          "the first field, {}, could hold row ids or values; pass --layout wide if ids, "
          "--layout grid --header yes if values, or --layout long",
          Quote(AsUtf8(top_[0])));
    }
    const bool numbered =
        first.whole == first.lines && first.with_point == 0 && !first.repeats() && first.lines > 2;
    if (!header && numbered && guessed &&
        Profile(1, 0).with_point + Profile(1, 0).missing == first.lines) {
      return InputError(
          "the first field could hold row ids or values; pass --layout wide --header no if ids, or "
          "--layout grid if values");
    }
    Layout layout{true,
                  header,
                  header || first.is_text() || (numbered && !guessed && options_.header == "no"),
                  guessed,
                  {}};
    layout.dated_lines = header && HasDatedLines();
    return layout;
  }

  bool HoldsValues(size_t field) const {
    const FieldProfile profile = Profile(field, 1);
    return !profile.is_text() && profile.timestamps == 0;
  }

  // Two fields of labels, and then several more.
  StatusOr<Layout> UnderTwoLabels() const {
    if (HoldsValues(3) && (IsCornerLabel(top_[1]) || (sample_.width > 4 && HoldsValues(4)))) {
      return InputError(
          "it could be a long file with extra fields, or a table with two fields of labels; pass "
          "--fields ROW,COLUMN,VALUE, such as 1,2,3, if it is long, --id-fields 1,2 if both make a "
          "line's id, or --ignore {} to leave the second alone",
          ShellWord(NameOrPosition(sample_, 1, true)));
    }
    return Layout{false, true, false, /*guessed=*/true, {0, 1, 2}};
  }

  StatusOr<Layout> GuessUnderHeader() const {
    const size_t width = sample_.width;
    const FieldProfile first = Profile(0, 1);
    const FieldProfile second = Profile(1, 1);
    if (width == 2) return second.is_text() ? LongByPlace({0, 1}) : Wide(true);
    if (width > 3 && IsIndexLabel(top_[0]) && !first.repeats() && first.whole == first.lines) {
      const FieldProfile third = Profile(2, 1);
      if (!third.is_text() && !second.repeats() && second.could_be_ids() &&
          (IsCornerLabel(top_[1]) || (second.is_text() && width > 4))) {
        return Layout{true, true, true, true, {}, /*index=*/true};
      }
      // Ids that never repeat, a field of text, and then several of values.
      const bool table = width > 4 && second.is_text() && !second.repeats() && second.lines > 2 &&
                         HoldsValues(3) && HoldsValues(4);
      if (table) return Layout{true, true, true, true, {}, /*index=*/true};
      if (second.is_text() || third.is_text()) return LongByPlace({1, 2, 3});
      if (width == 4 && second.could_be_ids() && third.could_be_ids() && second.repeats() &&
          !PairsRepeat(1, 1)) {
        return TwoWays("its first field may be an index");
      }
    }
    if (second.is_text() && width > 3) return UnderTwoLabels();
    if (second.is_text()) return LongByPlace({0, 1, 2});
    if (!second.could_be_ids() || !first.could_be_ids()) return Wide(true);
    if (FirstFieldRepeats()) {
      if (width == 3 && KindOfTop(2) == FieldKind::kText && !PairsRepeat(0, 1))
        return LongByPlace({0, 1, 2});
      return InputError(
          "{}. If it takes two fields to tell a table's lines apart, pass --id-fields 1,2; if the "
          "first is no id, --ignore {}",
          Message(TwoWays("its first field repeats")), ShellWord(NameOrPosition(sample_, 0, true)));
    }
    if (width == 3 && !IsCornerLabel(top_[0])) return TwoWays("its header does not say");
    return Wide(true);
  }

  StatusOr<Layout> GuessWithoutHeader() const {
    const size_t width = sample_.width;
    const FieldProfile first = Profile(0, 0);
    const FieldProfile second = Profile(1, 0);
    if (width == 2 && second.is_text()) return LongByPlace({0, 1});
    // A table with no gaps has nothing to fill.
    if (width == 2 && first.could_be_ids() && second.could_be_ids() &&
        (first.repeats() || (second.repeats() && !first.is_text()))) {
      return InputError(
          "it could be pairs of ids, such as purchases, or a table; pass --fields 1,2 if pairs (or "
          "2,1, if the users come first), and otherwise --layout wide or --layout grid");
    }
    if (width == 2) return Wide(true);
    if (second.is_text() || sample_.delimiter.name == "colons") return LongByPlace({0, 1, 2});
    if (options_.header.empty() && TopLooksLikeNumberedIds()) {
      return InputError(
          "line {} could hold column ids or values; pass --layout grid, with --header yes if ids",
          sample_.records[0].line);
    }
    if (width > 3 && IsSquareWithZeroDiagonal()) return Layout{true, false, false, false, {}};
    if (!first.could_be_ids() || !second.could_be_ids()) {
      // In a long file with one id left out, the rest still look like ids.
      const bool nearly_ids = first.whole + first.text + first.missing == first.lines &&
                              second.whole + second.missing == second.lines;
      if (width == 3 && nearly_ids)
        return TwoWays("its first two fields are whole numbers with gaps");
      return Wide(true);
    }
    if (width == 3) {
      const bool useless_as_long =
          sample_.whole_file && first.lines > 2 && !first.repeats() && !second.repeats();
      if (useless_as_long && !first.is_text())
        return TwoWays("no number in its first two fields repeats");
      return LongByPlace({0, 1, 2});
    }
    const FieldProfile fourth = Profile(3, 0);
    const bool stamped = fourth.timestamps == fourth.lines && Profile(2, 0).timestamps == 0;
    if (fourth.is_text() || stamped || (first.is_text() && first.repeats()))
      return LongByPlace({0, 1, 2});
    constexpr size_t kWidestPlausibleLong = 6;
    if (!first.is_text() && width <= kWidestPlausibleLong && !PairsRepeat(0, 0)) {
      return TwoWays("its first two fields could be ids");
    }
    return Wide(true);
  }

  const Sample& sample_;
  const InputOptions& options_;
  const LayoutHints& hints_;
  ValueParser values_;
  const std::vector<std::string>& top_;
};

}  // namespace

bool HasHeader(const Sample& sample, const InputOptions& options) {
  return LayoutJudge(sample, options, {}).TopIsHeader();
}

StatusOr<Layout> DecideLayout(const Sample& sample, const InputOptions& options,
                              const LayoutHints& hints) {
  return LayoutJudge(sample, options, hints).Decide();
}

}  // namespace fedmc::node
