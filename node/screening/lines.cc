#include "node/screening/lines.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

namespace fedmc::node {
namespace {

constexpr size_t kSampledValues = 4096;
constexpr size_t kSampledLines = 64;
constexpr size_t kLongRow = 20;

// The mean logarithm of the reach of some lines, over their entries, against that of all values. A
// line that shows no reach counts as no narrower.
class Narrowing {
 public:
  explicit Narrowing(double pooled_reach) : pooled_reach_(pooled_reach) {}

  void Add(std::span<const double> values) {
    const auto count = static_cast<double>(values.size());
    entries_ += count;
    const double reach = values.size() < kShortestLine ? 0 : BulkOf(values).reach;
    if (reach > 0) sum_ += count * (std::log(pooled_reach_) - std::log(reach));
  }
  double Mean() const { return sum_ / std::max(entries_, 1.0); }

 private:
  double pooled_reach_;
  double entries_ = 0;
  double sum_ = 0;
};

// The least power of two that leaves at most kSampledLines of `lines`, less one: a mask.
size_t SkipMask(size_t lines) { return std::bit_ceil(lines / kSampledLines + 1) - 1; }

// Each row's entries, one row after another.
struct ByRow {
  std::vector<uint64_t> starts;
  std::vector<uint64_t> entries;
};

ByRow SortByRow(const SparseColumns& data, size_t rows) {
  ByRow sorted{std::vector<uint64_t>(rows + 1), std::vector<uint64_t>(data.entries())};
  for (const uint32_t row : data.rows) ++sorted.starts[row + 1];
  std::partial_sum(sorted.starts.begin(), sorted.starts.end(), sorted.starts.begin());
  std::vector<uint64_t> next = sorted.starts;
  for (uint64_t e = 0; e < data.entries(); ++e) sorted.entries[next[data.rows[e]]++] = e;
  return sorted;
}

void VisitGathered(const SparseColumns& data, size_t line, std::span<const uint64_t> entries,
                   const std::function<void(const Line&)>& visit) {
  std::vector<double> values;
  for (const uint64_t e : entries) values.push_back(data.values[e]);
  if (!values.empty()) visit({line, values, entries});
}

}  // namespace

Bulk BulkOf(std::span<const double> values) {
  std::vector<double> sample(std::min(values.size(), kSampledValues));
  // Steps of the golden ratio fall in step with no pattern of the file.
  constexpr double kGolden = 0.6180339887498949;
  for (size_t i = 0; i < sample.size(); ++i) {
    const double turn = kGolden * static_cast<double>(i);
    sample[i] = values[sample.size() == values.size()
                           ? i
                           : static_cast<size_t>((turn - std::floor(turn)) *
                                                 static_cast<double>(values.size()))];
  }
  const auto quantile = [&](size_t quarters) {
    const auto place = sample.begin() + static_cast<ptrdiff_t>((sample.size() - 1) * quarters / 4);
    std::nth_element(sample.begin(), place, sample.end());
    return *place;
  };
  const double median = quantile(2);
  for (double& value : sample) value = std::abs(value - median);
  return {median, quantile(3), quantile(2)};
}

Side NarrowSide(const SparseColumns& data, size_t rows) {
  constexpr double kLeastNarrowing = 0.7;  // a factor of 2
  const double reach = data.entries() > 0 ? BulkOf(data.values).reach : 0;
  if (!(reach > 0)) return Side::kNone;
  Narrowing of_columns(reach);
  for (size_t k = 0; k < data.columns(); k += SkipMask(data.columns()) + 1)
    of_columns.Add({data.values.data() + data.starts[k], data.Column(k).size()});

  const size_t mask = SkipMask(rows);
  std::vector<std::vector<double>> sampled(rows / (mask + 1) + 1);
  for (const uint32_t& row : data.rows) {
    if ((row & mask) == 0) [[unlikely]]
      sampled[row / (mask + 1)].push_back(data.values[&row - data.rows.data()]);
  }
  Narrowing of_rows(reach);
  for (const std::vector<double>& values : sampled) of_rows.Add(values);
  if (std::abs(of_rows.Mean() - of_columns.Mean()) < kLeastNarrowing) return Side::kNone;
  if (of_rows.Mean() < of_columns.Mean()) return Side::kColumns;
  // Many short rows are records or times, and some are narrow by chance.
  return rows <= data.columns() || data.entries() >= kLongRow * rows ? Side::kRows : Side::kNone;
}

void ForEachLine(const SparseColumns& data, size_t rows, Side side,
                 const std::function<void(const Line&)>& visit) {
  if (data.entries() == 0) return;
  if (side == Side::kNone) return visit({Line::kPooled, data.values});
  std::vector<uint64_t> rest;
  for (size_t k = 0; side == Side::kColumns && k < data.columns(); ++k) {
    const auto [begin, end] = data.Column(k);
    if (end - begin >= kShortestLine)
      visit({k, {data.values.data() + begin, end - begin}, {}, begin});
    for (uint64_t e = begin; end - begin < kShortestLine && e < end; ++e) rest.push_back(e);
  }
  const ByRow sorted = side == Side::kRows ? SortByRow(data, rows) : ByRow{};
  for (size_t j = 0; j + 1 < sorted.starts.size(); ++j) {
    const std::span<const uint64_t> entries(sorted.entries.data() + sorted.starts[j],
                                            sorted.starts[j + 1] - sorted.starts[j]);
    if (entries.size() >= kShortestLine) {
      VisitGathered(data, j, entries, visit);
    } else {
      rest.insert(rest.end(), entries.begin(), entries.end());
    }
  }
  VisitGathered(data, Line::kPooled, rest, visit);
}

}  // namespace fedmc::node
