#include "node/families/private/clipped_sums.h"

#include <algorithm>
#include <cmath>

namespace fedmc::node {
namespace {

using Eigen::Index;

constexpr double kUnits = 1U << kNoisyDigits;

// Turns `part` into whole units, with a length of at most `length`, of which its two halves have
// their shares. The privacy of every sum rests on the check that follows, which is exact: a part
// that fails it, as one with numbers that overflowed does, is left out.
bool Clip(double statistics_share, double length, ColumnPart& part) {
  const auto to_units = [length](auto& numbers, double share) {
    constexpr double kMargin = 1 - 1e-6;
    numbers *= length * kUnits * kMargin * std::sqrt(share) / std::max(numbers.norm(), 1.0);
    numbers = numbers.unaryExpr([](double x) { return std::trunc(x); });
  };
  to_units(part.rows, 1 - statistics_share);
  to_units(part.statistics, statistics_share);
  return part.rows.squaredNorm() + part.statistics.squaredNorm() <= std::pow(length * kUnits, 2);
}

void AddColumn(const SparseColumns& data, size_t column, double length, const Request& request,
               PartMaker part_of, Sums& sums) {
  const auto [begin, end] = data.Column(column);
  if (begin == end) return;
  const NoisyTerms& terms = *request.noisy_terms();
  const std::span<const uint32_t> rows(&data.rows[begin], end - begin);
  ColumnPart part = part_of(rows, {&data.values[begin], rows.size()}, request);
  if (!Clip(terms.statistics_share, length, part)) return;
  for (size_t e = 0; e < rows.size(); ++e) View(sums.rows).row(rows[e]) += part.rows.row(Index(e));
  View(sums.moments).row(0) += part.statistics;
  sums.entries += static_cast<double>(rows.size());
  sums.squared_error += part.squared_error;
}

}  // namespace

Sums ClippedSums(const SparseColumns& data, const Request& request, PartMaker part_of, int threads,
                 const RecordNotes& notes) {
  std::vector<double> lengths(notes.empty() ? 0 : data.columns());
  for (const std::vector<uint32_t>& columns : notes.People(lengths.size())) {
    for (const uint32_t k : columns) lengths[k] = 1 / static_cast<double>(columns.size());
  }
  // Whole numbers this small add up exactly in doubles, in any order.
  Sums total = ZeroSums(request);
#pragma omp parallel num_threads(threads)
  {
    Sums own = ZeroSums(request);
#pragma omp for schedule(dynamic, 64) nowait
    for (size_t k = 0; k < data.columns(); ++k)
      AddColumn(data, k, lengths.empty() ? 1 : lengths[k], request, part_of, own);
#pragma omp critical
    {
      for (const auto block : kBlocks) View(total.*block) += View(own.*block) / kUnits;
      AddScalars(own, total);
    }
  }
  return total;
}

// Persons that were guessed from the data would let one column change the others' parts.
Sums ClippedSums(const Request& request, PartMaker part_of, Workspace& work) {
  const Table& table = work.entries.table();
  const RecordNotes strangers;
  return ClippedSums(work.entries.For({}, 1, request.model.withholding), request, part_of,
                     work.threads, table.field_order.person_found ? strangers : table.notes);
}

}  // namespace fedmc::node
