#include "cli/output/list_writer.h"

#include <nlohmann/json.hpp>

namespace fedmc::cli {
namespace {

std::string_view BasisOf(const node::RowList& list) { return list.popular ? "popular" : "model"; }

}  // namespace

Json ListAsJson(const Json& column, const node::RowList& list, const Ids& row_ids,
                bool with_reasons) {
  Json rows = Json::array();
  for (size_t i = 0; i < list.rows.size(); ++i) {
    Json& item = rows.emplace_back();
    item["row"] = row_ids[list.rows[i].row];
    item["score"] = list.rows[i].score;
    if (!with_reasons) continue;
    Json& reasons = item["reasons"] = Json::array();
    for (const uint32_t row : list.reasons[i]) reasons.push_back(row_ids[row]);
  }
  return {{"column", column}, {"basis", BasisOf(list)}, {"rows", std::move(rows)}};
}

Json SimilarAsJson(uint32_t row, const std::vector<node::ScoredRow>& nearest, const Ids& row_ids) {
  Json rows = Json::array();
  for (const auto [other, score] : nearest)
    rows.push_back({{"row", row_ids[other]}, {"similarity", score}});
  return {{"row", row_ids[row]}, {"rows", std::move(rows)}};
}

ListWriter::ListWriter(ListFormat format, const Ids& row_ids, const Ids& column_ids, size_t reasons,
                       bool spreadsheet)
    : format_(format),
      row_ids_(row_ids),
      column_ids_(column_ids),
      reasons_(reasons),
      fields_(spreadsheet),
      row_fields_(row_ids.size()) {
  out_.Field(format == ListFormat::kPredictions ? "row,column,prediction"
             : format == ListFormat::kWithBasis ? "row,column,prediction,basis"
             : format == ListFormat::kRanks     ? "column,rank,row,score"
                                                : "[");
  if (format == ListFormat::kJson) return;
  for (size_t i = 0; i < reasons; ++i) out_.Field(fmt::format("reason{}", i + 1));
  out_.EndLine();
}

const std::string& ListWriter::RowField(uint32_t row) {
  if (row_fields_[row].empty()) row_fields_[row] = fields_.Field(row_ids_[row]);
  return row_fields_[row];
}

bool ListWriter::Write(size_t column, const node::RowList& list) {
  if (format_ == ListFormat::kJson) {
    WriteJson(column, list);
    return out_.ok();
  }
  const std::string column_field = fields_.Field(column_ids_[column]);
  for (size_t i = 0; i < list.rows.size(); ++i) {
    const auto [row, score] = list.rows[i];
    if (format_ == ListFormat::kRanks) {
      out_.Field(column_field).Field(std::to_string(i + 1)).Field(RowField(row)).Field(score);
    } else {
      out_.Field(RowField(row)).Field(column_field).Field(score);
    }
    if (format_ == ListFormat::kWithBasis) out_.Field(BasisOf(list));
    for (size_t r = 0; r < reasons_; ++r)
      out_.Field(r < list.reasons[i].size() ? std::string_view(RowField(list.reasons[i][r])) : "");
    out_.EndLine();
  }
  return out_.ok();
}

void ListWriter::WriteJson(size_t column, const node::RowList& list) {
  if (!std::exchange(first_, false)) out_.Field("");  // the comma after the last list
  out_.EndLine();
  out_.Field(ToText(ListAsJson(column_ids_[column], list, row_ids_, reasons_ > 0)));
}

Status ListWriter::Close() {
  if (format_ == ListFormat::kJson) {
    out_.EndLine();
    out_.Field("]").EndLine();
  }
  return out_.Close();
}

}  // namespace fedmc::cli
