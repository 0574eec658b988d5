#include "python/native/open_model.h"

#include <nlohmann/json.hpp>
#include "absl/cleanup/cleanup.h"
#include "common/base/log.h"
#include "common/files/run_folder.h"
#include "node/model/answers.h"
#include "node/model/assessment.h"
#include "node/model/flat_model.h"
#include "node/model/query_files.h"
#include "node/model/table_shape.h"
#include "node/ranking/list_queries.h"
#include "node/ranking/similar_rows.h"
#include "python/native/tables.h"

namespace fedmc::python {
namespace {

struct ScoredRows {
  std::vector<uint32_t> rows;
  std::vector<double> scores;

  void Add(const std::vector<ScoredRow>& list) {
    for (const auto [row, score] : list) {
      rows.push_back(row);
      scores.push_back(score);
    }
  }
};

StatusOr<std::vector<bool>> RowsLeftBy(const OpenModel::IdList& candidates,
                                       const OpenModel::IdList& excluded,
                                       const Predictor& predictor) {
  const auto listed = [](const OpenModel::IdList& list) -> std::optional<ListedRows> {
    if (!list) return std::nullopt;
    return ListedRows{list->first, list->second};
  };
  return AllowedRows(listed(candidates), listed(excluded), predictor);
}

}  // namespace

OpenModel::OpenModel(const std::string& folder) {
  RunUnlocked([&]() -> Status {
    ASSIGN_OR_RETURN(has_entries_, HasEntriesFiles(folder));
    ASSIGN_OR_RETURN(predictor_, Predictor::Open(folder, has_entries_));
    return OkStatus();
  });
}

void OpenModel::Run(const std::function<Status()>& work) {
  RunUnlocked([&] {
    const std::lock_guard turn(turn_);
    const absl::Cleanup forget = [this] {
      if (!model().added_times.empty()) intervals_.reset();
      predictor_.ForgetTimes();
    };
    return work();
  });
}

Status OpenModel::NeedEntries(std::string_view purpose) const {
  if (has_entries_) return OkStatus();
  return InputError("{} takes the training entries, and the model's folder holds no {}", purpose,
                    kEntriesFile);
}

Status OpenModel::CheckHasEntriesFor(const QueryOptions& query) const {
  if (!query.needs_entries()) return OkStatus();
  return NeedEntries(query.clip_observed ? "--clip observed" : "--interval");
}

StatusOr<Intervals*> OpenModel::IntervalsFor(const QueryOptions& query) {
  if (query.interval == 0) return nullptr;
  if (!intervals_ || intervals_level_ != query.interval || !model().added_times.empty()) {
    ASSIGN_OR_RETURN(intervals_, OpenIntervals(query, predictor_));
    intervals_level_ = query.interval;
  }
  return intervals_.get();
}

Table OpenModel::ReadTable(const std::string& path, const Flags& flags) {
  Table table;
  Run([&]() -> Status {
    InputOptions input;
    RETURN_IF_ERROR(SetFlags(InputFlags(&input), flags));
    ASSIGN_OR_RETURN(table, ReadTableFor(predictor_, path, input));
    return OkStatus();
  });
  return table;
}

py::tuple OpenModel::ReadQueries(const std::string& path, const Flags& flags) {
  EntryList queries;
  std::vector<uint32_t> lines;
  std::vector<uint32_t> fields;
  Run([&]() -> Status {
    InputOptions input;
    RETURN_IF_ERROR(SetFlags(InputFlags(&input), flags));
    ASSIGN_OR_RETURN(queries, ReadQueriesFor(predictor_, path, input));
    if (model().field_order.transposed) queries.SwapRowsAndColumns();
    for (uint64_t i = 0; i < queries.size(); ++i) {
      lines.push_back(queries[i].row);
      fields.push_back(queries[i].column);
    }
    return OkStatus();
  });
  return py::make_tuple(queries.row_ids, queries.column_ids, Copied(lines), Copied(fields));
}

py::tuple OpenModel::Predict(Ids line_ids, Ids field_ids, const py::buffer& line_array,
                             const py::buffer& field_array, const Flags& flags,
                             const py::function& show) {
  const Borrowed<const uint32_t> lines(line_array);
  const Borrowed<const uint32_t> fields(field_array);
  std::vector<double> values;
  std::vector<uint8_t> bases;
  std::vector<Interval> ranges;
  Pulse pulse(show);
  Run([&]() -> Status {
    QueryOptions query;
    InputOptions input;
    bool quiet = false;
    RETURN_IF_ERROR(SetFlags(
        Options{ClipFlag(&query), IntervalFlag(&query), SwitchOption("quiet", "", &quiet)} +
            InputFlags(&input),
        flags));
    std::optional<GatheredWarnings> unheard;
    if (quiet) unheard.emplace();
    RETURN_IF_ERROR(CheckHasEntriesFor(query));
    ASSIGN_OR_RETURN(const EntryList queries,
                     ListCells(std::move(line_ids), std::move(field_ids), lines.span(),
                               fields.span(), {}, {}, model().field_order));
    // Learning reads every row's time, which is slow beside a few queries.
    if (SettlesDates(input.dates) ||
        std::ranges::count(predictor_.FindRows(queries.row_ids), kUnknownId) > 0)
      RETURN_IF_ERROR(predictor_.LearnTimes(queries.row_ids, input.dates));
    ASSIGN_OR_RETURN(Intervals* const intervals, IntervalsFor(query));
    return AnswerQueries(predictor_, queries, ClipRange(query, predictor_), intervals,
                         [&](const Entry& /*cell*/, const Answer& answer) {
                           constexpr size_t kCellsInABeat = 256;
                           values.push_back(answer.value);
                           bases.push_back(static_cast<uint8_t>(answer.basis));
                           if (intervals != nullptr) ranges.push_back(answer.interval);
                           return values.size() % kCellsInABeat != 0 ||
                                  pulse.Beat(values.size(), queries.size());
                         });
  });
  pulse.Rethrow();
  return py::make_tuple(Copied(values), Copied(bases), Copied(ranges));
}

void OpenModel::Complete(const py::buffer& value_array, const py::buffer& observed_array,
                         const py::buffer& low_array, const py::buffer& high_array,
                         const Flags& flags, const py::function& show) {
  const Borrowed<double> values(value_array);
  const Borrowed<bool> observed(observed_array);
  const Borrowed<double> lows(low_array);
  const Borrowed<double> highs(high_array);
  Pulse pulse(show);
  Run([&]() -> Status {
    QueryOptions query;
    RETURN_IF_ERROR(SetFlags({ClipFlag(&query), IntervalFlag(&query)}, flags));
    RETURN_IF_ERROR(NeedEntries("completing the table"));
    ASSIGN_OR_RETURN(Intervals* const intervals, IntervalsFor(query));
    const size_t size = model().row_ids.size() * model().column_ids.size();
    if (values.span().size() != size || observed.span().size() != size ||
        (intervals != nullptr && (lows.span().size() != size || highs.span().size() != size)))
      return InputError("the arrays are not of the table's size");
    Filler filler(predictor_, ClipRange(query, predictor_));
    size_t at = 0;
    CompleteRows(predictor_, filler.range(), [&](uint32_t j, std::span<const FilledCell> cells) {
      for (uint32_t k = 0; k < cells.size(); ++k, ++at) {
        const FilledCell cell = filler.Note(cells[k], j, k);
        values.span()[at] = cell.value;
        observed.span()[at] = cell.observed;
        if (intervals == nullptr) continue;
        const Interval interval = filler.IntervalOf(cell, j, k, *intervals);
        lows.span()[at] = interval.low;
        highs.span()[at] = interval.high;
      }
      return pulse.Beat(at, size);
    });
    if (at == size) filler.Advise();
    return OkStatus();
  });
  pulse.Rethrow();
}

py::tuple OpenModel::Recommend(const std::optional<Ids>& column_ids, const IdList& candidates,
                               const IdList& excluded, const Flags& flags,
                               const py::function& show) {
  std::vector<uint32_t> lengths;
  std::vector<uint8_t> popular;
  ScoredRows listed;
  Pulse pulse(show);
  Run([&]() -> Status {
    QueryOptions query;
    int top = kReportedListLength;
    RETURN_IF_ERROR(SetFlags({ClipFlag(&query), TopFlag(&top)}, flags));
    RETURN_IF_ERROR(NeedEntries("making lists"));
    ASSIGN_OR_RETURN(
        const std::vector<uint32_t> columns,
        column_ids ? ColumnsToList(predictor_, *column_ids) : AllColumnsToList(predictor_));
    ASSIGN_OR_RETURN(std::vector<bool> allowed, RowsLeftBy(candidates, excluded, predictor_));
    fedmc::Recommend(predictor_, columns, column_ids ? *column_ids : model().column_ids, top,
                     std::move(allowed), ClipRange(query, predictor_),
                     [&](size_t i, const RowList& list) {
                       lengths.push_back(list.rows.size());
                       popular.push_back(list.popular ? 1 : 0);
                       listed.Add(list.rows);
                       return pulse.Beat(i, columns.size());
                     });
    return OkStatus();
  });
  pulse.Rethrow();
  return py::make_tuple(Copied(lengths), Copied(popular), Copied(listed.rows),
                        Copied(listed.scores));
}

py::tuple OpenModel::Similar(const std::string& id, const IdList& candidates,
                             const IdList& excluded, const Flags& flags) {
  ScoredRows listed;
  Run([&]() -> Status {
    int top = kReportedListLength;
    RETURN_IF_ERROR(SetFlags({TopFlag(&top)}, flags));
    RETURN_IF_ERROR(NeedEntries("comparing rows"));
    ASSIGN_OR_RETURN(const uint32_t row, RowToCompare(predictor_, id, TimeReading::kNone));
    ASSIGN_OR_RETURN(const std::vector<bool> allowed, RowsLeftBy(candidates, excluded, predictor_));
    ASSIGN_OR_RETURN(const std::vector<ScoredRow> nearest,
                     SimilarRows(predictor_, row, top, allowed));
    listed.Add(nearest);
    return OkStatus();
  });
  return py::make_tuple(Copied(listed.rows), Copied(listed.scores));
}

std::string OpenModel::Evaluate(const Table& truth, const std::string& name, const Flags& flags) {
  Json facts;
  Run([&]() -> Status {
    QueryOptions query;
    AssessmentOptions assessment;
    RETURN_IF_ERROR(SetFlags(Options{ClipFlag(&query)} + AssessmentFlags(&assessment), flags));
    RETURN_IF_ERROR(CheckHasEntriesFor(query));
    if (assessment.asks_for_lists() || model().shared.IsRanking())
      RETURN_IF_ERROR(NeedEntries("scoring lists"));
    ASSIGN_OR_RETURN(facts, Assess(predictor_, truth, name, assessment, query));
    return OkStatus();
  });
  return ToText(facts);
}

std::unique_ptr<OpenModel> OpenModel::FoldedIn(const Table& table, const std::string& name) {
  std::unique_ptr<OpenModel> grown;
  Run([&] {
    grown = std::make_unique<OpenModel>(predictor_, has_entries_);
    return FoldInTable(table, name, grown->predictor_);
  });
  return grown;
}

double OpenModel::ShareThatDiffers(const Table& table) {
  double differing = 0;
  Run([&]() -> Status {
    if (!has_entries_ || model().shared.IsRanking()) return OkStatus();
    ASSIGN_OR_RETURN(const SparseColumns given, AlignedWith(predictor_, table));
    for (size_t k = 0; k < given.columns(); ++k) {
      for (uint64_t e = given.starts[k]; e < given.starts[k + 1]; ++e) {
        const auto held = predictor_.entries().Find(given.rows[e], k);
        differing += held && predictor_.entries().values[*held] != given.values[e] ? 1 : 0;
      }
    }
    return OkStatus();
  });
  return differing / static_cast<double>(table.data.entries());
}

py::object OpenModel::Shape() const {
  if (!has_entries_ || !HasOwnShape(predictor_)) return py::none();
  const TableShape shape(predictor_);
  const std::vector<uint32_t> lines = shape.Lines();
  py::list fields;
  for (const TableShape::Field& field : shape.fields()) {
    if (field.role == Sheet::kValue) fields.append(py::make_tuple(field.name, field.number));
    if (field.role != Sheet::kIgnored) continue;
    std::vector<std::string_view> texts;
    for (const uint32_t line : lines) {
      const std::string* text = shape.TextOf(field, line);
      texts.push_back(text != nullptr ? *text : std::string_view());
    }
    fields.append(py::make_tuple(field.name, texts));
  }
  return py::make_tuple(Copied(lines), fields);
}

py::dict OpenModel::Factors() {
  FlatModel flat;
  Run([&] {
    flat = Flatten(model());
    return OkStatus();
  });
  using py::literals::operator""_a;
  return py::dict("mean"_a = flat.mean, "row_factors"_a = Copied(flat.row_factors.cells()),
                  "column_factors"_a = Copied(flat.column_factors.cells()),
                  "row_offsets"_a = Copied(flat.row_offsets.cells()),
                  "column_offsets"_a = Copied(flat.column_offsets.cells()),
                  "log"_a = model().shared.treatment.log,
                  "withheld_rows"_a = model().shared.withholding.rows,
                  "series_factors"_a = SeriesFactorsOf(model()));
}

}  // namespace fedmc::python
