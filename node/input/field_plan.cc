#include "node/input/field_plan.h"

#include <algorithm>
#include <span>

#include "absl/strings/ascii.h"
#include "common/base/text.h"
#include "node/input/field_names.h"
#include "node/input/field_profile.h"

namespace fedmc::node {
namespace {

using Fields = std::vector<uint32_t>;

// Fields that are taken out before the layout is judged.
struct Selection {
  Fields ids;
  Fields ignored;
  bool by_name = false;  // so there is a header
  Fields claimed = {};   // as in ClaimedFields
};

// How many fields of a very wide table are looked at for text.
constexpr size_t kMostInspected = 500;

class FieldPlanner {
 public:
  FieldPlanner(const Sample& sample, const InputOptions& options, const LayoutHints& hints)
      : sample_(sample), options_(options), hints_(hints), values_(options) {}

  StatusOr<FieldPlan> Plan() const {
    ASSIGN_OR_RETURN(FieldPlan plan, AroundClaimedFields(PlanRoles()));
    if (plan.layout.wide) {
      if (const std::optional<uint32_t> counter = CounterAmongValues(plan))
        return Without(*counter);
      const bool timed = !options_.timestamp.empty() && options_.timestamp != kNoTimeField;
      if ((!timed && options_.events.empty()) || !hints_.training.positions.empty()) return plan;
      return InputError(
          "it is read as a table, and {} is for long files; see --layout and --fields",
          timed ? "--timestamp" : "--events");
    }
    Fields taken = plan.id_fields;
    for (const Fields& joined : plan.layout.joined)
      taken.insert(taken.end(), joined.begin(), joined.end());
    taken.insert(taken.end(), plan.ignored_fields.begin(), plan.ignored_fields.end());
    ASSIGN_OR_RETURN(plan.side, FindSideFields(sample_, options_, hints_, taken, plan.layout));
    plan.unused_numbers = UnusedNumbers(plan);
    return plan;
  }

 private:
  std::optional<uint32_t> CounterAmongValues(const FieldPlan& plan) const {
    constexpr size_t kFirstFields = 8;
    const Fields& fields = plan.value_fields;
    for (size_t i = 0;
         plan.layout.header && fields.size() > 1 && i < std::min(fields.size(), kFirstFields);
         ++i) {
      if (IsCounterLabel(NameOf(fields[i])) && CountsLines(sample_, fields[i])) return fields[i];
    }
    return std::nullopt;
  }

  StatusOr<FieldPlan> Without(uint32_t counter) const {
    InputOptions options = options_;
    if (options.ignore.empty()) options.ignore = hints_.training.ignored;
    options.ignore.push_back(NameOrPosition(sample_, counter, true));
    ASSIGN_OR_RETURN(FieldPlan plan, FieldPlanner(sample_, options, hints_).Plan());
    plan.warnings.push_back(fmt::format("the field {} only counts the lines, and is left out",
                                        Quote(AsUtf8(NameOf(counter)))));
    return plan;
  }

  Fields UnusedNumbers(const FieldPlan& plan) const {
    Fields unused;
    const Fields used = plan.layout.UsedFields();
    for (uint32_t field = 0; field < std::min(sample_.width, kMostInspected) && !hints_.queries;
         ++field) {
      const std::string name = plan.layout.header ? NameOf(field) : "";
      if (std::ranges::count(used, field) + std::ranges::count(plan.id_fields, field) +
                  std::ranges::count(plan.ignored_fields, field) >
              0 ||
          field == plan.side.time || field == plan.side.event || EndsInId(name) ||
          IsReferenceLabel(name) || (plan.layout.header && IsIndexLabel(name)))
        continue;
      const FieldProfile profile = Profile(field, plan.layout.header);
      if (!profile.is_text() && profile.distinct > 1) unused.push_back(field);
    }
    return unused;
  }

  // Judges the file again without the fields that options claim, if they stood in the plan's way.
  StatusOr<FieldPlan> AroundClaimedFields(StatusOr<FieldPlan> plan) const {
    const StatusOr<Fields> claimed = ClaimedFields(sample_, options_);
    if (!claimed.ok() && !plan.ok() && hints_.training.positions.empty()) return claimed.status();
    if (!claimed.ok() || claimed->empty() || !options_.fields.empty()) return plan;
    if (plan.ok()) {
      const Fields& roles = plan->layout.positions;
      if (std::ranges::find_first_of(roles, *claimed) == roles.end()) return plan;
    }
    ASSIGN_OR_RETURN(Selection selection, Select());
    selection.claimed = *claimed;
    const auto is_name = [](const std::string& field) {
      return !field.empty() && field != kNoTimeField && !ParseNumber<size_t>(field);
    };
    selection.by_name |= is_name(options_.timestamp) || is_name(options_.event_field) ||
                         (options_.event_field.empty() && !options_.events.empty());
    InputOptions options = options_;
    if (options.layout.empty()) options.layout = "long";
    StatusOr<FieldPlan> other = PlanWith(selection, options);
    if (!IsSound(other) || other->layout.wide) return plan;
    // Without its times, a file of readings would pass for pairs of a sensor and a value.
    const bool value_became_id = plan.ok() && plan->layout.header &&
                                 plan->layout.positions.size() == 3 &&
                                 std::ranges::count(std::span(other->layout.positions).first(2),
                                                    plan->layout.positions[2]) > 0 &&
                                 !FindNamedRoles({NameOf(plan->layout.positions[2])})[2].empty();
    return value_became_id ? plan : other;
  }

  StatusOr<FieldPlan> PlanRoles() const {
    StatusOr<FieldPlan> plan = Choose();
    if (plan.ok() && !MissesATable(*plan)) return plan;
    const std::string advice = AdviceForNoIds();
    if (advice.empty()) return plan;
    if (!plan.ok()) return InputError("{}. If {}", Message(plan.status()), advice);
    if (!plan->layout.wide) {
      return InputError(
          "field {} would be the value, but holds text; name the fields with --fields "
          "ROW,COLUMN[,VALUE], or if {}",
          plan->layout.positions[2] + 1, advice);
    }
    plan->warnings.push_back(
        fmt::format("MOST LINES REPEAT AN ID in field {}, and replace an earlier line; if {}",
                    plan->id_fields[0] + 1, advice));
    return plan;
  }

  StatusOr<FieldPlan> Choose() const {
    ASSIGN_OR_RETURN(Selection selection, Select());
    if (hints_.training.numbered && sample_.width == hints_.training.table_width &&
        options_.layout.empty() && options_.fields.empty() && selection.ids.empty() &&
        HasHeader(sample_, options_) && !NamesRowAndColumn(sample_.records[0].fields)) {
      InputOptions options = options_;
      options.layout = "grid";
      selection.by_name = true;
      if (StatusOr<FieldPlan> plan = PlanWith(selection, options); IsSound(plan)) return plan;
    }
    StatusOr<FieldPlan> plan = PlanWith(selection, options_);
    if (!selection.ids.empty() || !options_.fields.empty() || options_.layout == "grid" ||
        IsSound(plan) || !(selection.by_name || HasHeader(sample_, options_)))
      return Checked(std::move(plan));

    // The ids may stand elsewhere, or nowhere.
    selection.ids = FindIdFields(selection.ignored);
    selection.by_name = true;
    InputOptions options = options_;
    if (selection.ids.empty()) {
      if (plan.ok() || !options_.layout.empty() || !HasNoIds(selection.ignored))
        return Checked(std::move(plan));
      options.layout = "grid";
    }
    StatusOr<FieldPlan> other = PlanWith(selection, options);
    if (!other.ok()) return Checked(std::move(plan));
    if (selection.ids.empty())
      other->warnings.emplace_back("no field holds ids, so the lines are numbered from 1");
    return Checked(std::move(other));
  }

  // Whether it may have taken some of a table's labels for ids.
  bool MissesATable(const FieldPlan& plan) const {
    if (!plan.layout.header || hints_.queries) return false;
    if (!plan.layout.wide) return !TextAmongValues(plan).empty();
    if (plan.id_fields.size() != 1 || !options_.duplicates.empty()) return false;
    const FieldProfile ids = Profile(plan.id_fields[0]);
    return 2 * ids.distinct < ids.lines;
  }

  // For a header over several fields of numbers, beside labels that do not tell the lines apart.
  // Empty for any other file.
  std::string AdviceForNoIds() const {
    if (!options_.fields.empty() || options_.layout == "grid" || options_.layout == "long" ||
        hints_.queries || sample_.width <= 3 || sample_.width > kMostInspected ||
        !HasHeader(sample_, options_) || NamesRowAndColumn(sample_.records[0].fields) ||
        IsTimeLabel(NameOf(0)))
      return "";
    std::vector<std::string> labels;
    for (size_t field = 0; field < sample_.width; ++field) {
      const FieldProfile profile = Profile(field);
      if ((field == 0 || profile.is_text()) && profile.could_be_ids() && !profile.repeats())
        return "";
      if (profile.is_text()) labels.push_back(NameOrPosition(sample_, field, true));
    }
    if (labels.empty() || sample_.width < labels.size() + 2) return "";
    return fmt::format(
        "it is a table with no ids, pass --layout grid --header yes --ignore {}{}",
        ShellWord(Join(labels, ",")),
        options_.transpose ? "" : ", and --transpose if each line is a patient or a sample");
  }

  FieldProfile Profile(size_t field, bool header = true) const {
    return ProfileField(sample_, values_, field, header ? 1 : 0);
  }
  std::string NameOf(size_t field) const {
    const std::vector<std::string>& top = sample_.records[0].fields;
    return field < top.size() ? top[field] : "";
  }

  // The training file's choices hold for any file that has those fields.
  Status Find(std::string_view option, const std::vector<std::string>& given,
              const std::vector<std::string>& trained, Fields& fields, bool& by_name) const {
    for (const std::string& name : given.empty() ? trained : given) {
      const bool is_position = ParseNumber<size_t>(name).has_value();
      const StatusOr<uint32_t> field = FindField(sample_, option, name);
      // A table's options are no fault in a file of pairs or of entries.
      const bool optional = given.empty() || std::ranges::count(trained, name) > 0;
      if (optional &&
          (!field.ok() || (is_position && sample_.width != hints_.training.table_width)))
        continue;
      RETURN_IF_ERROR(field.status());
      if (std::ranges::count(fields, *field) == 0) fields.push_back(*field);
      by_name = by_name || !is_position;
    }
    return OkStatus();
  }

  // The ids are found first, since they are not ignored either.
  Status IgnoreUnkept(Selection& selection) const {
    std::vector<bool> kept(sample_.width);
    for (const std::string& pattern : options_.keep) {
      const StatusOr<Fields> fields = FindMatchingFields(sample_, "--keep", pattern);
      if (!fields.ok() && hints_.trained) return OkStatus();
      RETURN_IF_ERROR(fields.status());
      for (const uint32_t field : *fields) kept[field] = true;
    }
    if (selection.ids.empty() && options_.layout != "grid") {
      const bool first_is_key = !kept[0] && !Profile(0).repeats();
      selection.ids = first_is_key ? Fields{0} : FindIdFields(selection.ignored);
      std::erase_if(selection.ids, [&](uint32_t field) { return kept[field]; });
    }
    for (uint32_t field = 0; field < sample_.width; ++field) {
      if (!kept[field] &&
          std::ranges::count(selection.ids, field) + std::ranges::count(selection.ignored, field) ==
              0)
        selection.ignored.push_back(field);
    }
    selection.by_name = true;
    return OkStatus();
  }

  StatusOr<Selection> Select() const {
    Selection selection;
    if (!options_.fields.empty()) {
      if (options_.id_fields.empty()) return selection;
      return InputError(
          "--fields and --id-fields both say where the row is; with --id-fields, leave out other "
          "fields by --ignore");
    }
    RETURN_IF_ERROR(Find("--id-fields", options_.id_fields, hints_.training.id_fields,
                         selection.ids, selection.by_name));
    RETURN_IF_ERROR(Find("--ignore", options_.ignore, hints_.training.ignored, selection.ignored,
                         selection.by_name));
    if (options_.id_fields.empty() && selection.ids.size() != hints_.training.id_fields.size())
      selection.ids.clear();
    if (!options_.keep.empty()) RETURN_IF_ERROR(IgnoreUnkept(selection));
    if (std::ranges::find_first_of(selection.ids, selection.ignored) != selection.ids.end())
      return InputError("--id-fields and --ignore name the same field");
    if (!selection.ids.empty() && options_.layout == "grid")
      return InputError("--layout grid has no ids; leave out --id-fields");
    return selection;
  }

  // The other fields, after the first of the ids.
  Fields Remaining(const Selection& selection) const {
    Fields fields(selection.ids.begin(), selection.ids.begin() + (selection.ids.empty() ? 0 : 1));
    for (uint32_t field = 0; field < sample_.width; ++field) {
      if (std::ranges::count(selection.ids, field) + std::ranges::count(selection.ignored, field) +
              std::ranges::count(selection.claimed, field) ==
          0)
        fields.push_back(field);
    }
    return fields;
  }

  Sample Project(const Selection& selection, const Fields& remaining) const {
    Sample projected{
        sample_.delimiter, {}, remaining.size(), {}, sample_.certain_header || selection.by_name,
        sample_.whole_file};
    for (const SampleRecord& record : sample_.records) {
      const auto text = [&](uint32_t field) {
        return field < record.fields.size() ? record.fields[field] : "";
      };
      std::vector<std::string>& fields =
          projected.records.emplace_back(SampleRecord{record.line, {}}).fields;
      for (const uint32_t field : remaining) fields.push_back(text(field));
      for (size_t i = 1; i < selection.ids.size(); ++i) fields[0] += " " + text(selection.ids[i]);
    }
    if (selection.by_name && !selection.ids.empty()) projected.records[0].fields[0] = "row";
    return projected;
  }

  // With its ids known, only a repeat of them, or a column beside a value, makes a file long.
  bool IsTable(const Sample& projected) const {
    const FieldProfile ids = ProfileField(projected, values_, 0, 1);
    return AreFewRepeats(ids.lines - ids.distinct, ids.lines) &&
           !(projected.width == 3 && (ProfileField(projected, values_, 1, 1).is_text() ||
                                      NamesRowAndColumn(projected.records[0].fields)));
  }

  StatusOr<FieldPlan> PlanWith(const Selection& selection, InputOptions options) const {
    const Fields remaining = Remaining(selection);
    if (remaining.size() < 2)
      return InputError("--ignore and --id-fields leave it no field of values");
    const bool rearranged = !selection.ids.empty() || !selection.ignored.empty();
    const bool projects = rearranged || !selection.claimed.empty();
    const Sample projected = projects ? Project(selection, remaining) : Sample{};
    if (selection.by_name) options.header = "yes";
    if (!selection.ids.empty() && options.layout.empty() && IsTable(projected))
      options.layout = "wide";
    ASSIGN_OR_RETURN(Layout layout,
                     DecideLayout(projects ? projected : sample_, options,
                                  projects ? LayoutHints{{}, hints_.queries} : hints_));

    FieldPlan plan{layout, selection.ids};
    // A header may name more fields than the lines have, which the reader then reports.
    for (uint32_t& position : plan.layout.positions)
      position = projects ? remaining[position] : position;
    if (!layout.wide) {
      if (plan.id_fields.empty()) plan.id_fields = plan.layout.FieldsOf(0);
      if (plan.id_fields[0] != plan.layout.positions[0])
        return InputError("--id-fields names another field than its header does for the row");
      plan.layout.named = layout.named || !selection.ids.empty();
    } else {
      plan.layout.row_ids = layout.row_ids || !selection.ids.empty();
      const size_t first_value = (layout.index ? 1 : 0) + (plan.layout.row_ids ? 1 : 0);
      if (plan.id_fields.empty() && plan.layout.row_ids)
        plan.id_fields = {remaining[first_value - 1]};
      plan.value_fields.assign(remaining.begin() + static_cast<ptrdiff_t>(first_value),
                               remaining.end());
    }
    plan.rearranged = rearranged;
    plan.ignored_fields = selection.ignored;
    for (const uint32_t field : selection.ids)
      plan.id_names.push_back(NameOrPosition(sample_, field, layout.header));
    for (const uint32_t field : selection.ignored)
      plan.ignored_names.push_back(NameOrPosition(sample_, field, layout.header));
    return plan;
  }

  Fields TextAmongValues(const FieldPlan& plan) const {
    const Fields& positions = plan.layout.positions;
    Fields fields =
        plan.layout.wide ? plan.value_fields : Fields(positions.begin() + 2, positions.end());
    fields.resize(std::min(fields.size(), kMostInspected));
    // A glance at a few lines spares a table of numbers the whole profile.
    constexpr size_t kGlance = 20;
    const auto head = std::span(sample_.records)
                          .first(std::min(sample_.records.size(), kGlance))
                          .subspan(plan.layout.header ? 1 : 0);
    std::erase_if(fields, [&](uint32_t field) {
      const auto is_text = [&](const SampleRecord& record) {
        return field < record.fields.size() &&
               values_.Classify(record.fields[field]) == FieldKind::kText;
      };
      return std::ranges::count_if(head, is_text) < 2 ||
             !Profile(field, plan.layout.header).is_text();
    });
    return fields;
  }

  // A guess at a long file in which no column comes twice has found a table's ids.
  bool IsSound(const StatusOr<FieldPlan>& plan) const {
    if (!plan.ok()) return false;
    const Layout& layout = plan->layout;
    if (!layout.wide && hints_.queries) return true;
    if (!layout.wide && layout.guessed && !Profile(layout.positions[1]).repeats() &&
        !Profile(0).is_text())
      return false;
    return TextAmongValues(*plan).empty();
  }

  // A date beside a time of day; or else the one field that could tell the lines apart.
  Fields FindIdFields(const Fields& ignored) const {
    Fields dates;
    Fields clocks;
    Fields distinct;
    Fields labelled;
    for (uint32_t field = 0; field < std::min(sample_.width, kMostInspected); ++field) {
      if (std::ranges::count(ignored, field) > 0) continue;
      const FieldProfile profile = Profile(field);
      if (profile.lines == 0) continue;
      if (profile.dates == profile.lines) dates.push_back(field);
      if (profile.clocks == profile.lines) clocks.push_back(field);
      const bool timed = profile.dates == profile.lines &&
                         AreFewRepeats(profile.lines - profile.distinct, profile.lines);
      if ((profile.repeats() && !timed) || !profile.could_be_ids() || profile.missing > 0) continue;
      if (profile.is_text()) distinct.push_back(field);
      if (IsCornerLabel(NameOf(field))) labelled.push_back(field);
    }
    if (dates.size() == 1 && clocks.size() == 1) return {dates[0], clocks[0]};
    if (!labelled.empty() && labelled[0] == 0)
      return options_.transpose && distinct.size() <= 1 ? Fields{0} : Fields{};
    if (labelled.size() == 1) return labelled;
    return distinct.size() == 1 && (distinct[0] > 0 || options_.transpose) ? distinct : Fields{};
  }

  // Whether the first field is plainly one of values: with fractions, and with repeats or gaps.
  bool HasNoIds(const Fields& ignored) const {
    const Fields fields = Remaining({{}, ignored});
    const FieldProfile first = Profile(fields[0]);
    return !first.could_be_ids() && first.whole + first.missing < first.lines &&
           (first.repeats() || first.missing > 0) && !IsCornerLabel(NameOf(fields[0]));
  }

  StatusOr<FieldPlan> Checked(StatusOr<FieldPlan> plan) const {
    if (!plan.ok() || !plan->layout.wide) return plan;
    const bool header = plan->layout.header;
    const Fields texts = TextAmongValues(*plan);
    if (texts.empty()) return plan;
    std::vector<std::string> names = plan->ignored_names;
    for (const uint32_t field : texts) names.push_back(NameOrPosition(sample_, field, header));
    const SampleRecord& record =
        *std::find_if(sample_.records.begin() + (header ? 1 : 0), sample_.records.end(),
                      [&](const SampleRecord& r) {
                        return texts[0] < r.fields.size() &&
                               values_.Classify(r.fields[texts[0]]) == FieldKind::kText;
                      });
    const bool has_digits = std::ranges::any_of(record.fields[texts[0]], absl::ascii_isdigit);
    return FieldError(
        {record.line, {record.fields.begin(), record.fields.end()}}, texts[0],
        fmt::format(
            "is not a number, and most of its field is text; {}pass --ignore {} to leave that text "
            "as it is",
            has_digits ? "read units and signs such as % with --formatted, name a missing value "
                         "with --missing, or "
                       : "",
            ShellWord(Join(names, ","))));
  }

  const Sample& sample_;
  const InputOptions& options_;
  const LayoutHints& hints_;
  ValueParser values_;
};

// Without its quantity, a return counts as one more purchase.
std::optional<std::string> DescribeReturns(const FieldPlan& plan, const Sample& sample) {
  const auto name = [&](uint32_t field) {
    return NameOrPosition(sample, field, plan.layout.header);
  };
  const std::vector<uint32_t>& at = plan.layout.positions;
  for (const uint32_t field : plan.unused_numbers) {
    const auto is_return = [&](const SampleRecord& record) {
      return field < record.fields.size() &&
             ParseNumber<double>(record.fields[field]).value_or(0) < 0;
    };
    if (at.size() > 2 || !IsCountLabel(name(field)) ||
        (sample.whole_file && std::ranges::none_of(sample.records, is_return)))
      continue;
    return fmt::format(
        "the field {} is not used, so a return counts as one more purchase; --fields {} with "
        "--task ranking takes returns off",
        Quote(name(field)), ShellWord(Join({name(at[0]), name(at[1]), name(field)}, ",")));
  }
  return std::nullopt;
}

std::string DescribeGuess(const Layout& layout, const Sample& sample, bool transposed) {
  const std::vector<uint32_t>& at = layout.positions;
  const auto name = [&](size_t role) { return NameOrPosition(sample, at[role], layout.header); };
  const auto show = [&](size_t role) {
    return layout.header && !ParseNumber<int>(name(role)) ? Quote(name(role)) : name(role);
  };
  const size_t row = transposed ? 1 : 0;
  std::vector<std::string> swapped{name(1), name(0)};
  if (at.size() == 3) swapped.push_back(name(2));
  return fmt::format(
      "field {} is taken for the rows, which the parties share (items, times), and field {} for "
      "the columns, which this one owns (users, sensors); if it is the other way round, pass "
      "--fields {}",
      show(row), show(1 - row), ShellWord(Join(swapped, ",")));
}

}  // namespace

std::vector<std::string> WarningsOf(const FieldPlan& plan, const Sample& sample,
                                    const InputOptions& options, const LayoutHints& hints) {
  const Layout& layout = plan.layout;
  std::vector<std::string> warnings = plan.warnings;
  if (!layout.wide && !layout.named && !hints.queries && hints.training.positions.empty())
    warnings.push_back(DescribeGuess(layout, sample, options.transpose));
  warnings.insert(warnings.end(), layout.warnings.begin(), layout.warnings.end());
  if (!layout.wide && layout.guessed) {
    warnings.push_back(
        fmt::format("fields 1 to 3 of {} are read as row, column and value; --fields names "
                    "others, and --ignore leaves out a table's field of text",
                    sample.width));
  }
  if (const std::optional<std::string> returns = DescribeReturns(plan, sample))
    warnings.push_back(*returns);
  const Fields& unused = plan.unused_numbers;
  if (unused.size() > layout.positions.size() && options.fields.empty() &&
      hints.training.positions.empty()) {
    warnings.push_back(fmt::format(
        "it is read as a long file, and {} of numbers are not used: {}; see --fields, and --layout "
        "wide",
        Count(unused.size(), "field"),
        JoinFirst(
            unused.size(),
            [&](size_t i) { return Quote(NameOrPosition(sample, unused[i], layout.header)); },
            ", ")));
  }
  return warnings;
}

StatusOr<FieldPlan> PlanFields(const Sample& sample, const InputOptions& options,
                               const LayoutHints& hints) {
  return FieldPlanner(sample, options, hints).Plan();
}

}  // namespace fedmc::node
