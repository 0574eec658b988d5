#include "cli/report/gap_plots.h"

#include <algorithm>

#include "cli/report/svg_plot.h"
#include "node/query/intervals.h"

namespace fedmc::cli {
namespace {

constexpr size_t kMostColumns = 6;
constexpr uint32_t kRowsShown = 96;
constexpr double kLevel = 0.9;
constexpr size_t kColourOfEntries = 0;
constexpr size_t kColourOfFills = 1;

struct Window {
  uint32_t gap = 0;  // the length of the one that it is around
  uint32_t column = 0;
  uint32_t first = 0;
};

// Around the longest gap between entries that leaves room for some on both sides; or else the
// start of a longer one.
Window WindowOf(const node::SparseColumns& data, uint32_t column, uint32_t rows) {
  constexpr uint32_t kLongestWhole = 2 * kRowsShown / 3;
  const auto [begin, end] = data.Column(column);
  Window window{0, column, begin < end ? data.rows[begin] : 0};
  for (uint64_t e = begin; e < end; ++e) {
    const uint32_t start = data.rows[e] + 1;
    const uint32_t length = (e + 1 < end ? data.rows[e + 1] : rows) - start;
    const uint32_t worth = length <= kLongestWhole ? length : 1;
    if (worth <= window.gap) continue;
    const uint32_t margin = (kRowsShown - std::min(length, kLongestWhole)) / 2;
    window = {worth, column, start - std::min(start, margin)};
  }
  window.first = std::min(window.first, rows - std::min(rows, kRowsShown));
  return window;
}

// A line of fills, and its band, run from the entry before the gap to the one after.
std::string Draw(const node::Predictor& predictor, const node::Intervals& intervals,
                 const Window& window) {
  const node::Model& model = predictor.trained();
  const auto end = std::min<uint32_t>(window.first + kRowsShown, model.row_ids.size());
  LinePlot plot{model.column_ids[window.column], "rows from " + model.row_ids[window.first]};
  const auto add = [&](uint32_t j, const node::FilledCell& cell, bool to_band) {
    const auto x = static_cast<double>(j - window.first);
    plot.curves.back().points.push_back({x, cell.value});
    if (!to_band) return;
    const node::Interval interval =
        cell.observed ? node::Interval{cell.value, cell.value} : intervals.At(j, window.column);
    plot.bands.back().low.push_back({x, interval.low});
    plot.bands.back().high.push_back({x, interval.high});
  };
  std::optional<node::FilledCell> last;
  for (uint32_t j = window.first; j < end; ++j) {
    const node::FilledCell cell = node::CompleteCell(predictor, {}, j, window.column);
    if (!last || last->observed != cell.observed) {
      if (last && cell.observed) add(j, cell, /*to_band=*/true);
      plot.curves.push_back({{}, cell.observed ? kColourOfEntries : kColourOfFills});
      if (!cell.observed) plot.bands.push_back({{}, {}, kColourOfFills});
      if (last && !cell.observed) add(j - 1, *last, /*to_band=*/true);
    }
    add(j, cell, !cell.observed);
    last = cell;
  }
  return Render(plot);
}

}  // namespace

StatusOr<std::string> GapPlots(const node::Predictor& predictor) {
  ASSIGN_OR_RETURN(const std::unique_ptr<const node::Intervals> intervals,
                   node::Intervals::Calibrate(predictor, kLevel));
  std::vector<Window> windows;
  for (uint32_t k = 0; k < predictor.view().WholeEntries().columns(); ++k)
    windows.push_back(
        WindowOf(predictor.view().WholeEntries(), k, predictor.trained().row_ids.size()));
  std::ranges::stable_sort(windows, std::greater(), &Window::gap);
  windows.resize(std::min(windows.size(), kMostColumns));
  std::string figures;
  for (const Window& window : windows) figures += Draw(predictor, *intervals, window);
  return figures;
}

}  // namespace fedmc::cli
