#include "python/native/open_model.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "common/base/log.h"
#include "common/files/run_folder.h"
#include "node/input/entry_list.h"
#include "node/model/flat_model.h"
#include "node/query/answers.h"
#include "node/query/assessment.h"
#include "node/query/list_queries.h"
#include "node/query/node_result.h"
#include "node/query/query_files.h"
#include "node/query/similar_rows.h"
#include "node/query/table_shape.h"
#include "python/native/tables.h"

namespace fedmc::python {
namespace {

struct ScoredRows {
  std::vector<uint32_t> rows;
  std::vector<double> scores;

  void Add(const std::vector<node::ScoredRow>& list) {
    for (const auto [row, score] : list) {
      rows.push_back(row);
      scores.push_back(score);
    }
  }
};

node::Predictor OpenPredictor(const std::string& folder, bool with_stages) {
  std::optional<node::Predictor> predictor;
  RunUnlocked([&]() -> Status {
    ASSIGN_OR_RETURN(const bool has_entries, node::HasEntriesFiles(folder));
    ASSIGN_OR_RETURN(predictor, node::Predictor::Open(folder, has_entries, with_stages));
    return OkStatus();
  });
  return std::move(predictor).value();
}

// Ids that are spelt as the model's are taken for those, unless `dates` says how to read them.
StatusOr<node::Queries> Locate(node::EntryList cells, TimeReading dates,
                               const node::Predictor& predictor) {
  const std::vector<uint32_t> verbatim = predictor.FindRows(cells.row_ids);
  node::Queries queries{std::move(cells), {verbatim.begin(), verbatim.end()}, {}};
  if (SettlesDates(dates) || std::ranges::count(verbatim, kUnknownId) > 0) {
    ASSIGN_OR_RETURN(queries.rows, predictor.FindRowsOrTimes(queries.cells.row_ids, dates));
  }
  ASSIGN_OR_RETURN(queries.columns, predictor.FindColumns(queries.cells.column_ids));
  return queries;
}

StatusOr<std::vector<bool>> RowsLeftBy(const OpenModel::IdList& candidates,
                                       const OpenModel::IdList& excluded,
                                       const node::Predictor& predictor) {
  const auto listed = [](const OpenModel::IdList& list) -> std::optional<node::ListedRows> {
    if (!list) return std::nullopt;
    return node::ListedRows{list->first, list->second};
  };
  return node::AllowedRows(listed(candidates), listed(excluded), predictor);
}

}  // namespace

OpenModel::OpenModel(const std::string& folder, bool with_stages)
    : predictor_(OpenPredictor(folder, with_stages)) {}

Status OpenModel::NeedEntries(std::string_view purpose) const {
  if (predictor_.has_entries()) return OkStatus();
  return InputError("{} takes the training entries, and the model's folder holds no {}", purpose,
                    kEntriesFile);
}

Status OpenModel::CheckHasEntriesFor(const node::QueryOptions& query) const {
  if (!query.needs_entries()) return OkStatus();
  return NeedEntries(query.clip_observed ? "--clip observed" : "--interval");
}

node::Table OpenModel::ReadTable(const std::string& path, const Flags& flags) const {
  node::Table table;
  RunUnlocked([&]() -> Status {
    node::InputOptions input;
    RETURN_IF_ERROR(SetFlags(node::InputFlags(&input), flags));
    ASSIGN_OR_RETURN(table, node::ReadTableFor(predictor_, path, input));
    return OkStatus();
  });
  return table;
}

py::tuple OpenModel::ReadQueries(const std::string& path, const Flags& flags) const {
  node::EntryList queries;
  std::vector<uint32_t> lines;
  std::vector<uint32_t> fields;
  RunUnlocked([&]() -> Status {
    node::InputOptions input;
    RETURN_IF_ERROR(SetFlags(node::InputFlags(&input), flags));
    ASSIGN_OR_RETURN(node::Queries read, node::ReadQueriesFor(predictor_, path, input));
    queries = std::move(read.cells);
    if (trained().field_order.transposed) queries.SwapRowsAndColumns();
    for (uint64_t i = 0; i < queries.size(); ++i) {
      lines.push_back(queries[i].row);
      fields.push_back(queries[i].column);
    }
    return OkStatus();
  });
  return py::make_tuple(queries.row_ids, queries.column_ids, Copied(lines), Copied(fields),
                        Copied(queries.times));
}

py::tuple OpenModel::Predict(Ids line_ids, Ids field_ids, const py::buffer& line_array,
                             const py::buffer& field_array, const py::buffer& time_array,
                             const Flags& flags, const py::function& show) const {
  const Borrowed<const uint32_t> lines(line_array);
  const Borrowed<const uint32_t> fields(field_array);
  const Borrowed<const double> times(time_array);
  std::vector<double> values;
  std::vector<uint8_t> bases;
  std::vector<node::Interval> ranges;
  Pulse pulse(show);
  RunUnlocked([&]() -> Status {
    node::QueryOptions query;
    node::InputOptions input;
    bool quiet = false;
    RETURN_IF_ERROR(SetFlags(Options{node::ClipFlag(&query), node::IntervalFlag(&query),
                                     SwitchOption("quiet", "", &quiet)} +
                                 node::InputFlags(&input),
                             flags));
    std::optional<GatheredWarnings> unheard;
    if (quiet) unheard.emplace();
    RETURN_IF_ERROR(CheckHasEntriesFor(query));
    ASSIGN_OR_RETURN(node::EntryList cells,
                     ListCells(std::move(line_ids), std::move(field_ids), lines.span(),
                               fields.span(), {}, {}, times.span(), trained().field_order));
    ASSIGN_OR_RETURN(const node::Queries queries,
                     Locate(std::move(cells), input.dates, predictor_));
    ASSIGN_OR_RETURN(const auto intervals, node::OpenIntervals(query, predictor_));
    node::AnswerQueries(predictor_, queries, node::ClipRange(query, predictor_), intervals.get(),
                        [&](const node::Entry& /*cell*/, const node::Answer& answer) {
                          constexpr size_t kCellsInABeat = 256;
                          values.push_back(answer.value);
                          bases.push_back(static_cast<uint8_t>(answer.basis));
                          if (intervals != nullptr) ranges.push_back(answer.interval);
                          return values.size() % kCellsInABeat != 0 ||
                                 pulse.Beat(values.size(), queries.cells.size());
                        });
    return OkStatus();
  });
  pulse.Rethrow();
  return py::make_tuple(Copied(values), Copied(bases), Copied(ranges));
}

void OpenModel::Complete(const py::buffer& value_array, const py::buffer& observed_array,
                         const py::buffer& low_array, const py::buffer& high_array,
                         const Flags& flags, const py::function& show) const {
  const Borrowed<double> values(value_array);
  const Borrowed<int8_t> observed(observed_array);
  const Borrowed<double> lows(low_array);
  const Borrowed<double> highs(high_array);
  Pulse pulse(show);
  RunUnlocked([&]() -> Status {
    node::QueryOptions query;
    RETURN_IF_ERROR(SetFlags({node::ClipFlag(&query), node::IntervalFlag(&query)}, flags));
    RETURN_IF_ERROR(NeedEntries("completing the table"));
    ASSIGN_OR_RETURN(const auto intervals, node::OpenIntervals(query, predictor_));
    const size_t size = predictor_.ShownRows().size() * predictor_.view().columns();
    if (values.span().size() != size || observed.span().size() != size ||
        (intervals != nullptr && (lows.span().size() != size || highs.span().size() != size)))
      return InputError("the arrays are not of the table's size");
    node::Filler filler(predictor_, node::ClipRange(query, predictor_));
    size_t at = 0;
    node::CompleteRows(
        predictor_, filler.range(), [&](uint32_t j, std::span<const node::FilledCell> cells) {
          for (uint32_t k = 0; k < cells.size(); ++k, ++at) {
            const node::FilledCell cell = filler.Note(cells[k], j, k);
            values.span()[at] = cell.value;
            observed.span()[at] = static_cast<int8_t>(cell.observed ? 1 : cell.censored ? 2 : 0);
            if (intervals == nullptr) continue;
            const node::Interval interval =
                node::Filler::IntervalOf(cell, j, k, *intervals, filler.range());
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
                               const py::function& show) const {
  std::vector<uint32_t> lengths;
  std::vector<uint8_t> popular;
  std::vector<uint32_t> reason_counts;
  std::vector<uint32_t> reasons;
  ScoredRows listed;
  Pulse pulse(show);
  RunUnlocked([&]() -> Status {
    node::QueryOptions query;
    node::ListRequest request;
    RETURN_IF_ERROR(SetFlags(Options{node::ClipFlag(&query), node::TopFlag(&request.top),
                                     node::ReasonsFlag(&request.reasons)} +
                                 node::ListRuleFlags(&request.rules),
                             flags));
    RETURN_IF_ERROR(NeedEntries("making lists"));
    ASSIGN_OR_RETURN(const std::vector<uint32_t> columns,
                     column_ids ? node::ColumnsToList(predictor_, *column_ids)
                                : node::AllColumnsToList(predictor_));
    ASSIGN_OR_RETURN(request.rules.allowed, RowsLeftBy(candidates, excluded, predictor_));
    return node::Recommend(predictor_, columns, column_ids ? *column_ids : predictor_.ColumnIds(),
                           request, node::ClipRange(query, predictor_),
                           [&](size_t i, const node::RowList& list) {
                             lengths.push_back(list.rows.size());
                             popular.push_back(list.popular ? 1 : 0);
                             listed.Add(list.rows);
                             for (const std::vector<uint32_t>& some : list.reasons) {
                               reason_counts.push_back(some.size());
                               reasons.insert(reasons.end(), some.begin(), some.end());
                             }
                             return pulse.Beat(i, columns.size());
                           });
  });
  pulse.Rethrow();
  return py::make_tuple(Copied(lengths), Copied(popular), Copied(listed.rows),
                        Copied(listed.scores), Copied(reason_counts), Copied(reasons));
}

py::tuple OpenModel::Similar(const std::string& id, const IdList& candidates,
                             const IdList& excluded, const Flags& flags) const {
  ScoredRows listed;
  RunUnlocked([&]() -> Status {
    int top = kReportedListLength;
    RETURN_IF_ERROR(SetFlags({node::TopFlag(&top)}, flags));
    RETURN_IF_ERROR(NeedEntries("comparing rows"));
    ASSIGN_OR_RETURN(const uint32_t row, node::RowToCompare(predictor_, id, TimeReading::kNone));
    ASSIGN_OR_RETURN(const std::vector<bool> allowed, RowsLeftBy(candidates, excluded, predictor_));
    ASSIGN_OR_RETURN(const std::vector<node::ScoredRow> nearest,
                     node::SimilarRows(predictor_, row, top, allowed));
    listed.Add(nearest);
    return OkStatus();
  });
  return py::make_tuple(Copied(listed.rows), Copied(listed.scores));
}

std::string OpenModel::Evaluate(const node::Table& truth, const std::string& name,
                                const IdList& candidates, const IdList& excluded,
                                const Flags& flags) const {
  Json facts;
  RunUnlocked([&]() -> Status {
    node::QueryOptions query;
    node::AssessmentOptions assessment;
    RETURN_IF_ERROR(
        SetFlags(Options{node::ClipFlag(&query)} + node::AssessmentFlags(&assessment), flags));
    RETURN_IF_ERROR(CheckHasEntriesFor(query));
    if (candidates || excluded) {
      ASSIGN_OR_RETURN(assessment.rules.allowed, RowsLeftBy(candidates, excluded, predictor_));
    }
    if (assessment.asks_for_lists() || predictor_.family().traits().is_judged_by_lists)
      RETURN_IF_ERROR(NeedEntries("scoring lists"));
    ASSIGN_OR_RETURN(facts, node::Assess(predictor_, truth, name, assessment, query));
    return OkStatus();
  });
  return ToText(facts);
}

std::unique_ptr<OpenModel> OpenModel::FoldedIn(const node::Table& table,
                                               const std::string& name) const {
  std::unique_ptr<OpenModel> grown;
  RunUnlocked([&]() -> Status {
    ASSIGN_OR_RETURN(node::Predictor predictor, node::FoldInTable(table, name, predictor_));
    grown = std::make_unique<OpenModel>(std::move(predictor));
    return OkStatus();
  });
  return grown;
}

double OpenModel::ShareThatDiffers(const node::Table& table) const {
  double differing = 0;
  RunUnlocked([&]() -> Status {
    if (!predictor_.has_entries() || predictor_.family().traits().reads_interactions)
      return OkStatus();
    const std::vector<uint32_t> rows = predictor_.FindRows(table.row_ids);
    ASSIGN_OR_RETURN(const std::vector<uint32_t> columns, predictor_.FindColumns(table.column_ids));
    const node::SparseColumns given = node::TotalsOf(table);
    for (size_t k = 0; k < columns.size(); ++k) {
      for (uint64_t e = given.starts[k]; e < given.starts[k + 1] && columns[k] != kUnknownId; ++e) {
        const auto held = predictor_.view().EntriesOf(columns[k]).ValueAt(rows[given.rows[e]]);
        differing += held && *held != given.values[e] ? 1 : 0;
      }
    }
    return OkStatus();
  });
  return differing / static_cast<double>(table.data.entries());
}

py::object OpenModel::Shape(bool with_unmeasured) const {
  if (!predictor_.has_entries() || !node::HasOwnShape(predictor_)) return py::none();
  const node::TableShape shape(predictor_, with_unmeasured);
  const std::vector<uint32_t> lines = shape.Lines();
  py::list fields;
  for (const node::TableShape::Field& field : shape.fields()) {
    if (field.role == node::Sheet::kValue) fields.append(py::make_tuple(field.name, field.number));
    if (field.role != node::Sheet::kIgnored) continue;
    std::vector<std::string_view> texts;
    for (const uint32_t line : lines) {
      const std::string* text = shape.TextOf(field, line);
      texts.push_back(text != nullptr ? *text : std::string_view());
    }
    fields.append(py::make_tuple(field.name, texts));
  }
  return py::make_tuple(Copied(lines), fields);
}

py::dict OpenModel::Factors() const {
  node::FlatModel flat;
  RunUnlocked([&] {
    flat = node::HasPrivateRows(trained()) ? node::Flatten(predictor_.view().WholeModel())
                                           : node::Flatten(*predictor_.scorer());
    return OkStatus();
  });
  using py::literals::operator""_a;
  return py::dict("mean"_a = flat.mean, "row_factors"_a = Copied(flat.row_factors.cells()),
                  "column_factors"_a = Copied(flat.column_factors.cells()),
                  "row_offsets"_a = Copied(flat.row_offsets.cells()),
                  "column_offsets"_a = Copied(flat.column_offsets.cells()),
                  "log"_a = trained().shared.treatment.log,
                  "withheld_rows"_a = trained().shared.withholding.rows,
                  "series_factors"_a = flat.series_factors, "local_factors"_a = flat.local_factors,
                  "mixture_factors"_a = flat.mixture_factors);
}

}  // namespace fedmc::python
