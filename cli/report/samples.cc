#include "cli/report/samples.h"

#include <algorithm>
#include <numeric>

#include "cli/report/svg_plot.h"
#include "common/base/text.h"
#include "node/query/list_queries.h"

namespace fedmc::cli {
namespace {

constexpr size_t kSampledLines = 6;
constexpr size_t kSampledFields = 10;
constexpr int kSampledListLength = 5;

// Spread evenly over those that have entries.
std::vector<uint32_t> SomeColumns(const node::ModelView& view) {
  std::vector<uint32_t> filled;
  for (uint32_t k = 0; k < view.columns(); ++k) {
    if (!view.EntriesOf(k).rows().empty()) filled.push_back(k);
  }
  std::vector<uint32_t> some(std::min(filled.size(), kSampledLines));
  for (size_t i = 0; i < some.size(); ++i) some[i] = filled[i * filled.size() / some.size()];
  return some;
}

std::string SomeEntriesOf(const node::Predictor& predictor, uint32_t column) {
  const std::span<const uint32_t> rows = predictor.view().EntriesOf(column).rows();
  const auto id_of = [&](size_t i) { return predictor.trained().row_ids[rows[i]]; };
  return JoinFirst(rows.size(), id_of, ", ", kSampledListLength);
}

}  // namespace

StatusOr<std::string> SampleLists(const node::Predictor& predictor) {
  const bool ranks = predictor.family().traits().is_judged_by_lists;
  const std::vector<uint32_t> columns = SomeColumns(predictor.view());
  Ids ids;
  for (const uint32_t k : columns) ids.push_back(predictor.view().IdOf(k));
  std::string html = fmt::format("<table><tr><th>Column<th>Has entries for<th>{}\n",
                                 ranks ? "Recommended" : "Highest predictions");
  RETURN_IF_ERROR(node::Recommend(
      predictor, columns, ids, {.top = kSampledListLength}, {},
      [&](size_t i, const node::RowList& list) {
        std::vector<std::string> listed;
        for (const auto& [row, score] : list.rows)
          listed.push_back(predictor.trained().row_ids[row] +
                           (ranks ? "" : fmt::format(" ({:.3g})", score)));
        html +=
            fmt::format("<tr><td>{}<td>{}<td class=\"imputed\">{}\n", EscapeHtml(ids[i]),
                        EscapeHtml(SomeEntriesOf(predictor, columns[i])), EscapeHtml(Join(listed)));
        return true;
      }));
  return html + "</table>\n";
}

std::string SampleImputations(const node::Predictor& predictor) {
  // As in the node's file, where a line is one of the model's rows, or else one of its columns.
  const bool transposed = predictor.trained().field_order.transposed;
  std::vector<uint32_t> columns(predictor.view().columns());
  std::iota(columns.begin(), columns.end(), 0);
  const std::vector<uint32_t>& lines = transposed ? columns : predictor.ShownRows();
  std::span<const uint32_t> fields = transposed ? predictor.ShownRows() : columns;
  fields = fields.first(std::min(fields.size(), kSampledFields));
  const auto id_of = [&](uint32_t number, bool is_column) {
    return EscapeHtml(is_column ? predictor.view().IdOf(number)
                                : predictor.trained().row_ids[number]);
  };
  std::string body;
  for (size_t i = 0, shown = 0; i < lines.size() && shown < kSampledLines; ++i) {
    std::string line = "<tr><td>" + id_of(lines[i], transposed);
    bool has_gap = false;
    for (const uint32_t field : fields) {
      const auto [row, column] =
          transposed ? std::pair(field, lines[i]) : std::pair(lines[i], field);
      const node::FilledCell cell = node::CompleteCell(predictor, {}, row, column);
      const std::string* word = predictor.WordFor(cell.value, row, column);
      line += cell.observed ? "<td>" : "<td class=\"imputed\">";
      line += word != nullptr ? EscapeHtml(*word)
                              : fmt::format("{:.{}g}", cell.value, cell.observed ? 10 : 4);
      has_gap = has_gap || !cell.observed;
    }
    if (!has_gap) continue;
    body += line + "\n";
    ++shown;
  }
  if (body.empty()) return "";
  std::string html = "<div class=\"wide\"><table><tr><th>";
  for (const uint32_t field : fields) html += "<th>" + id_of(field, !transposed);
  return html + "\n" + body + "</table></div>\n";
}

}  // namespace fedmc::cli
