// The endpoints that give the values of cells.
#include "cli/serve/endpoints.h"
#include "cli/serve/given_entries.h"
#include "cli/serve/query_keys.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "node/query/answers.h"
#include "node/query/probabilities.h"

namespace fedmc::cli {
namespace {

Json ColumnAsJson(const std::string& id) { return id == kNoColumn ? Json() : Json(id); }

// A category's word, or a number; or null for NaN.
Json ValueAsJson(double value, uint32_t row, uint32_t column, const node::Predictor& predictor) {
  const std::string* word = std::isnan(value) ? nullptr : predictor.WordFor(value, row, column);
  return word != nullptr ? Json(*word) : Json(value);
}

// For a key that is known to be new. Json would look for it among all the others.
void Append(const std::string& key, Json value, Json& object) {
  object.get_ref<Json::object_t&>().emplace_back(key, std::move(value));
}

StatusOr<node::Queries> CellsIn(const Fields& body, const std::string& column,
                                const node::Predictor& predictor) {
  ASSIGN_OR_RETURN(const GivenJson* items, body.Array("cells"));
  if (body.Find("cells") == nullptr)
    return body.MustBe("cells", R"(given, as in [{"row": "i3", "column": "u7"}])");
  node::Queries queries;
  node::EntryList& cells = queries.cells;
  node::IdIndex rows;
  node::IdIndex columns;
  for (const GivenJson& item : *items) {
    ASSIGN_OR_RETURN(const Fields cell, Fields::Of(item, fmt::format("cells[{}]", cells.size()),
                                                   {"row", "column", "timestamp"}));
    ASSIGN_OR_RETURN(const std::string row, cell.RequiredId("row"));
    ASSIGN_OR_RETURN(const std::optional<std::string> own, cell.Id("column"));
    ASSIGN_OR_RETURN(cells.times.emplace_back(), TimeIn(cell, predictor));
    cells.Add({rows.Add(row), columns.Add(own.value_or(column)), NAN}, cells.size());
  }
  cells.row_ids = std::move(rows).TakeIds();
  cells.column_ids = std::move(columns).TakeIds();
  ASSIGN_OR_RETURN(queries.rows, predictor.FindRowsOrTimes(cells.row_ids, TimeReading::kNone));
  ASSIGN_OR_RETURN(queries.columns, predictor.FindColumns(cells.column_ids));
  return queries;
}

// One line of the table: a column with its rows, or a row with the columns.
struct Record {
  bool is_column = true;
  std::string id;

  GivenEntry EntryAt(const std::string& field, const GivenJson& value) const {
    return {is_column ? field : id, is_column ? id : field, &value};
  }
};

StatusOr<Record> RecordIn(const Fields& body) {
  ASSIGN_OR_RETURN(const std::optional<std::string> row, body.Id("row"));
  ASSIGN_OR_RETURN(const std::optional<std::string> column, body.Id("column"));
  if (row && column) return InputError(R"(give "column" or "row", and not both)");
  return Record{!row, row ? *row : column.value_or(kNoColumn)};
}

StatusOr<node::Predictor> WithRecord(const Fields& body, const Record& record,
                                     const node::Predictor& predictor) {
  ASSIGN_OR_RETURN(std::vector<GivenEntry> entries,
                   EntriesIn(body, record.is_column ? record.id : kNoColumn, predictor));
  ASSIGN_OR_RETURN(const GivenJson* values, body.Object("record"));
  static const GivenJson kMissing = "";
  const node::FieldOrder& order = predictor.trained().field_order;
  for (const auto& item : values->items()) {
    if (std::ranges::count(order.ignored, item.key()) +
            std::ranges::count(order.id_fields, item.key()) >
        0)
      continue;
    if (record.is_column && predictor.FindRows({item.key()})[0] == kUnknownId && order.transposed) {
      Warn("the model has no variable {}, so its value was not used", Quote(item.key()));
      continue;
    }
    const GivenJson& value = item.value().is_null() ? kMissing : item.value();
    if (!ScalarText(value)) return body.MustBe("record." + item.key(), "a number, a text or null");
    entries.push_back(record.EntryAt(item.key(), value));
  }
  ASSIGN_OR_RETURN(const std::optional<std::string> person, body.Id("person"));
  return FoldInGiven(entries, predictor, person.value_or(""));
}

struct NamedCell {
  const std::string& name;
  uint32_t row;
  uint32_t column;
};

StatusOr<std::vector<NamedCell>> CellsOf(const Record& record, const node::Predictor& predictor) {
  if ((record.is_column ? predictor.ShownRows().size() : predictor.view().columns()) > kMostItems)
    return InputError("the record would have more than {} fields; ask /v1/predict for some of them",
                      kMostItems);
  const auto unknown = [&](std::string_view advice) {
    return WithReason(Reason::kUnknownId,
                      InputError("the model has no {} {}; {}", record.is_column ? "column" : "row",
                                 Quote(record.id), advice));
  };
  std::vector<NamedCell> cells;
  if (record.is_column) {
    ASSIGN_OR_RETURN(const std::vector<uint32_t> column, predictor.FindColumns({record.id}));
    if (column[0] == kUnknownId && record.id == kNoColumn)
      return InputError(R"(give a "record", a "column" or a "row")");
    if (column[0] == kUnknownId) return unknown(R"(for a new one, give its values as "record")");
    for (const uint32_t j : predictor.ShownRows())
      cells.push_back({predictor.trained().row_ids[j], j, column[0]});
    return cells;
  }
  ASSIGN_OR_RETURN(const std::vector<node::QueryRow> row,
                   predictor.FindRowsOrTimes({record.id}, TimeReading::kNone));
  if (row[0].row == kUnknownId) return unknown("`fedmc refresh` takes in new rows");
  for (uint32_t k = 0; k < predictor.view().columns(); ++k)
    cells.push_back({predictor.view().IdOf(k), row[0].row, k});
  RETURN_IF_ERROR(predictor.FindColumns(predictor.ColumnIds()).status());
  return cells;
}

Json ProbabilitiesAsJson(const node::Probabilities& probabilities, const NamedCell& cell,
                         const node::Predictor& predictor) {
  Json shares;
  for (const node::Probabilities::Level& level : probabilities.levels()) {
    if (level.row != cell.row) continue;
    const std::string* word = predictor.WordFor(level.code, cell.row, cell.column);
    shares[word != nullptr ? *word : fmt::format("{}", level.code)] =
        probabilities.At(level, cell.column);
  }
  return shares;
}

}  // namespace

StatusOr<Json> AnswerPredict(const GivenJson& request, const ServedModel& model) {
  ASSIGN_OR_RETURN(const Fields body,
                   Fields::Of(request, "", {"cells", "column", "entries", "interval", "clip"}));
  ASSIGN_OR_RETURN(const std::optional<std::string> named, body.Id("column"));
  const std::string column = named.value_or(kNoColumn);
  ASSIGN_OR_RETURN(const node::QueryOptions options, QueryOptionsIn(body, model.predictor));
  ASSIGN_OR_RETURN(const std::vector<GivenEntry> entries, EntriesIn(body, column, model.predictor));
  ASSIGN_OR_RETURN(const node::Predictor predictor, FoldInGiven(entries, model.predictor));
  ASSIGN_OR_RETURN(const node::Queries queries, CellsIn(body, column, predictor));
  ASSIGN_OR_RETURN(const auto intervals, node::OpenIntervals(options, predictor));
  Json predictions = Json::array();
  node::AnswerQueries(predictor, queries, node::ClipRange(options, predictor), intervals.get(),
                      [&](const node::Entry& cell, const node::Answer& answer) {
                        const auto spelt = [&](double value) {
                          return ValueAsJson(value, queries.rows[cell.row].row,
                                             queries.columns[cell.column], predictor);
                        };
                        Json& item = predictions.emplace_back();
                        item["row"] = queries.cells.row_ids[cell.row];
                        item["column"] = ColumnAsJson(queries.cells.column_ids[cell.column]);
                        item["prediction"] = spelt(answer.value);
                        item["basis"] = node::kBasisNames[static_cast<size_t>(answer.basis)];
                        if (intervals == nullptr) return true;
                        item["low"] = spelt(answer.interval.low);
                        item["high"] = spelt(answer.interval.high);
                        return true;
                      });
  return Json{{"predictions", std::move(predictions)}};
}

StatusOr<Json> AnswerComplete(const GivenJson& request, const ServedModel& model) {
  ASSIGN_OR_RETURN(const Fields body, Fields::Of(request, "",
                                                 {"record", "column", "row", "person", "entries",
                                                  "interval", "clip", "probabilities"}));
  RETURN_IF_ERROR(NeedEntries(model.predictor, "filling a record"));
  ASSIGN_OR_RETURN(const Record record, RecordIn(body));
  ASSIGN_OR_RETURN(const node::QueryOptions options, QueryOptionsIn(body, model.predictor));
  ASSIGN_OR_RETURN(const bool wants_probabilities, body.Flag("probabilities"));
  ASSIGN_OR_RETURN(const node::Predictor predictor, WithRecord(body, record, model.predictor));
  ASSIGN_OR_RETURN(const std::vector<NamedCell> cells, CellsOf(record, predictor));
  ASSIGN_OR_RETURN(const auto intervals, node::OpenIntervals(options, predictor));
  std::optional<node::Probabilities> probabilities;
  if (wants_probabilities) {
    ASSIGN_OR_RETURN(probabilities, node::Probabilities::Open(predictor));
  }
  const node::ValueRange range = node::ClipRange(options, predictor);
  Json values = Json::object();
  Json filled = Json::object();
  for (const NamedCell& cell : cells) {
    const auto spelt = [&](double value) {
      return ValueAsJson(value, cell.row, cell.column, predictor);
    };
    const node::FilledCell fill = node::CompleteCell(predictor, range, cell.row, cell.column);
    Append(cell.name, spelt(fill.value), values);
    if (fill.observed) continue;
    Json details{{"source", fill.censored ? "censored" : "predicted"}};
    if (intervals != nullptr) {
      const node::Interval ends =
          node::Filler::IntervalOf(fill, cell.row, cell.column, *intervals, range);
      details["low"] = spelt(ends.low);
      details["high"] = spelt(ends.high);
    }
    if (Json shares = probabilities ? ProbabilitiesAsJson(*probabilities, cell, predictor) : Json();
        !shares.is_null())
      details["probabilities"] = std::move(shares);
    Append(cell.name, std::move(details), filled);
  }
  return Json{{record.is_column ? "column" : "row", ColumnAsJson(record.id)},
              {"record", std::move(values)},
              {"filled", std::move(filled)}};
}

}  // namespace fedmc::cli
