#include "cli/serve/given_entries.h"

#include <set>

#include "common/base/text.h"
#include "node/input/line_times.h"
#include "node/input/persons.h"
#include "node/input/word_fields.h"
#include "node/query/query_files.h"

namespace fedmc::cli {
namespace {

node::InputOptions OptionsOf(const node::Codebook& codebook) {
  node::InputOptions options;
  options.missing = codebook.missing_words;
  options.decimal = "point";
  return options;
}

// Turns values into numbers, as the reader of files does.
class GivenValues {
 public:
  GivenValues(const std::vector<GivenEntry>& entries, const node::Predictor& predictor)
      : codebook_(predictor.codebook()),
        options_(OptionsOf(codebook_)),
        numbers_(options_),
        words_(options_) {
    for (const GivenEntry& entry : entries) {
      const node::Variable* variable =
          codebook_.empty() ? nullptr : codebook_.Find(VariableOf(entry));
      if (variable == nullptr || !variable->IsCategory() || entry.value == nullptr) continue;
      const std::string text = ScalarText(*entry.value).value_or("");
      if (variable->spellings.empty() &&
          (entry.value->is_boolean() || numbers_.Classify(text) != node::FieldKind::kText))
        continue;
      in_words_.insert(variable->name);
      if (variable->LevelNamed(text)) words_.TakeAllWords(variable->name);
    }
  }

  // NaN for a missing one.
  StatusOr<double> Of(const GivenEntry& entry, node::Censoring& side) {
    const GivenJson& value = *entry.value;
    const std::string text = ScalarText(value).value_or("");
    const bool is_word = in_words_.contains(VariableOf(entry));
    if (!is_word && value.is_number()) return value.get<double>();
    if (!is_word && value.is_boolean()) return value.get<bool>() ? 1 : 0;
    StatusOr<double> number =
        is_word ? words_.Code(VariableOf(entry), text) : numbers_.Parse(Trim(text));
    if (!number.ok())
      return InputError("the value {} of {} {}", Quote(text), Quote(VariableOf(entry)),
                        Message(number.status()));
    std::string_view cell = Trim(text);
    if (!is_word) side = node::TakeCensoring(cell);
    return number;
  }

  node::Codebook TakeWords() && { return std::move(words_).Take(); }

 private:
  const std::string& VariableOf(const GivenEntry& entry) const {
    return codebook_.side == Side::kColumns ? entry.column : entry.row;
  }

  const node::Codebook& codebook_;
  node::InputOptions options_;
  node::ValueParser numbers_;
  node::WordCodes words_;
  std::set<std::string> in_words_;
};

StatusOr<double> WeighedByEvent(const GivenEntry& entry, double value,
                                const node::EventWeights& events) {
  if (!entry.event) return value;
  if (events.empty()) return InputError("\"event\" needs a model that was fitted with --events");
  const std::optional<double> weight = events.WeightOf(*entry.event);
  if (!weight)
    return InputError("the event {} is none of the model's: {}", Quote(*entry.event),
                      Join(events.kinds));
  return node::WeighEvent(*weight, value);
}

// What an entry with no value stands for beside others that have one.
StatusOr<double> UsualValue(const GivenEntry& entry, const node::Predictor& predictor) {
  const node::Model& model = predictor.trained();
  if (entry.event || model.field_order.valueless()) return 1;
  if (predictor.family().traits().reads_interactions) return std::expm1(model.traits[0].level);
  return InputError("the entry in row {} has no value, and this model predicts values",
                    Quote(entry.row));
}

StatusOr<node::EntryList> ListOf(const std::vector<GivenEntry>& entries,
                                 const node::Predictor& predictor) {
  const bool has_values = std::ranges::any_of(
      entries, [](const GivenEntry& entry) { return entry.value != nullptr || entry.event; });
  const bool has_times =
      std::ranges::any_of(entries, [](const GivenEntry& entry) { return !std::isnan(entry.time); });
  GivenValues values(entries, predictor);
  node::IdIndex rows;
  node::IdIndex columns;
  node::EntryList list;
  for (size_t i = 0; i < entries.size(); ++i) {
    const GivenEntry& entry = entries[i];
    const uint32_t column = columns.Add(entry.column);
    auto side = node::Censoring::kNone;
    ASSIGN_OR_RETURN(double value, entry.value != nullptr ? values.Of(entry, side)
                                                          : UsualValue(entry, predictor));
    if (std::isnan(value)) continue;
    ASSIGN_OR_RETURN(value, WeighedByEvent(entry, value, predictor.trained().field_order.events));
    if (side != node::Censoring::kNone) list.censored.emplace_back(list.size(), side);
    if (has_times) list.times.push_back(entry.time);
    list.Add({rows.Add(entry.row), column, has_values ? value : 1}, i);
  }
  list.row_ids = std::move(rows).TakeIds();
  list.column_ids = std::move(columns).TakeIds();
  node::FieldOrder& order = list.field_order;
  order.positions = has_values ? std::vector<uint32_t>{0, 1, 2} : std::vector<uint32_t>{0, 1};
  order.codebook = std::move(values).TakeWords();
  return list;
}

}  // namespace

StatusOr<double> TimeIn(const Fields& fields, const node::Predictor& predictor) {
  const GivenJson* given = fields.Find("timestamp");
  if (given == nullptr) return NAN;
  const std::string text = ScalarText(*given).value_or("");
  const node::TimeForm form = node::FormOfTimes({&text, 1}, /*named_as_dates=*/false);
  const node::LineTime time = node::TimeParser(form).Parse(text);
  const TimeReading dates = predictor.trained().field_order.time_dates;
  const double seconds = time.open_day == 0    ? time.seconds
                         : SettlesDates(dates) ? TimeOf(text, dates).value_or(NAN)
                                               : NAN;
  if (std::isfinite(seconds)) return seconds;
  return fields.MustBe("timestamp", "seconds since 1970, or a time such as 2024-05-01T13:30:00Z");
}

StatusOr<std::vector<GivenEntry>> EntriesIn(const Fields& body, const std::string& column,
                                            const node::Predictor& predictor) {
  ASSIGN_OR_RETURN(const GivenJson* items, body.Array("entries"));
  // Each is solved for, which would hold a thread for long.
  constexpr size_t kMostColumns = 100;
  std::set<std::string> columns;
  std::vector<GivenEntry> entries;
  for (const GivenJson& item : *items) {
    ASSIGN_OR_RETURN(const Fields fields,
                     Fields::Of(item, fmt::format("entries[{}]", entries.size()),
                                {"row", "column", "value", "timestamp", "event"}));
    GivenEntry& entry = entries.emplace_back();
    ASSIGN_OR_RETURN(entry.row, fields.RequiredId("row"));
    ASSIGN_OR_RETURN(const std::optional<std::string> own, fields.Id("column"));
    entry.column = own.value_or(column);
    entry.value = fields.Find("value");
    if (entry.value != nullptr && !ScalarText(*entry.value))
      return fields.MustBe("value", "a number or a text");
    ASSIGN_OR_RETURN(entry.time, TimeIn(fields, predictor));
    ASSIGN_OR_RETURN(entry.event, fields.Id("event"));
    columns.insert(entry.column);
    if (columns.size() > kMostColumns)
      return InputError("the entries are of more than {} columns; send them in several requests",
                        kMostColumns);
  }
  return entries;
}

StatusOr<node::Predictor> FoldInGiven(const std::vector<GivenEntry>& entries,
                                      const node::Predictor& predictor, const std::string& person) {
  if (entries.empty()) return predictor;
  ASSIGN_OR_RETURN(node::EntryList list, ListOf(entries, predictor));
  node::InputOptions options;
  options.for_ranking = predictor.family().traits().reads_interactions;
  options.threads = 1;
  // A second click is no mistake, and a later rating replaces the earlier one.
  const bool adds_up = options.for_ranking && predictor.trained().field_order.adds_up;
  if (!list.field_order.valueless()) options.duplicates = adds_up ? "sum" : "last";
  ASSIGN_OR_RETURN(node::Table table, node::BuildTable(list, options));
  if (!person.empty()) node::SetPersons(Ids(table.column_ids.size(), person), table);
  return node::FoldInTable(std::move(table), "the entries", predictor);
}

}  // namespace fedmc::cli
