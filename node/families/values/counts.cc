#include "node/families/values/counts.h"

#include <algorithm>
#include <cmath>
#include "node/screening/usual_values.h"

namespace fedmc::node {
namespace {

// Of the whole table, so that no row's values show through it.
Sums WithKindOfValues(const Table& table, Sums sums) {
  if (table.holds_out_latest) kLatestNodes.In(sums) = 1;
  if (table.field_order.valueless()) {
    kValuelessNodes.In(sums) = 1;
  } else if (HoldsOnlyOnes(table)) {
    kAllOnesNodes.In(sums) = 1;
  }
  return sums;
}

Sums SumValues(const SparseColumns& data, const Request& request) {
  const double per_scale = 1 / request.model.scale;
  const double shift = request.model.shift;
  Sums sums = ZeroSums(request);
  // In each row: the entries, and those of them that are not solved for.
  std::vector<uint32_t> counts(sums.rows.rows());
  std::vector<uint32_t> unsolved(counts.size());
  for (size_t k = 0; k < data.columns(); ++k) {
    const EntryRange all = data.Column(k);
    const EntryRange solve = data.Column(k, request.split.solve);
    double sum = 0;  // summing by column first keeps the rounding small
    double absolute_sum = 0;
    double squares = 0;
    for (uint64_t e = all.begin; e < all.end; ++e) {
      const double z = (data.values[e] - shift) * per_scale;
      sum += z;
      absolute_sum += std::abs(z);
      squares += z * z;
      ++counts[data.rows[e]];
      if (e < solve.begin || e >= solve.end) ++unsolved[data.rows[e]];
    }
    sums.value_sum += sum;
    sums.absolute_sum += absolute_sum;
    sums.squared_error += squares;
    sums.columns += all.size() > 0 ? 1 : 0;
  }
  for (size_t j = 0; j < counts.size(); ++j) {
    sums.rows(j, 0) = counts[j];
    sums.rows(j, 1) = counts[j] - unsolved[j];
  }
  sums.entries = static_cast<double>(data.entries());
  // If the squares overflow, the center asks again at a scale taken from the absolute sum.
  sums.squared_error = std::min(sums.squared_error, 1e300);
  return sums;
}

}  // namespace

Sums CountEntries(const SparseColumns& data, const Request& request) {
  Sums sums = ZeroSums(request);
  sums.entries = static_cast<double>(data.entries());
  sums.columns = static_cast<double>(data.columns() - data.EmptyColumns().size());
  return sums;
}

Sums AnswerCount(const Request& request, Workspace& work, bool of_values) {
  const SparseColumns& data = work.EntriesFor(request);
  Sums sums = CountEntries(data, request);
  const Table& table = work.entries.table();
  // An angle's sine and a person's other visits must not help a rare row past min_row_columns, nor
  // the many who have its usual value.
  const auto people = table.notes.People(data.columns() - table.sine_columns);
  std::vector<size_t> counted_for(sums.rows.rows(), SIZE_MAX);
  const std::vector<double> usual = UsualValues(data, table, work.entries.levels(), of_values);
  sums.entries = 0;
  for (size_t person = 0; person < people.size(); ++person) {
    for (const uint32_t k : people[person]) {
      for (uint64_t e = data.starts[k]; e < data.starts[k + 1]; ++e) {
        const uint32_t j = data.rows[e];
        if (data.values[e] == usual[j] || std::exchange(counted_for[j], person) == person) continue;
        ++sums.rows(j, 0);
        ++sums.entries;
      }
    }
  }
  return WithKindOfValues(table, std::move(sums));
}

Sums AnswerCensus(const Request& request, Workspace& work) {
  return WithKindOfValues(work.entries.table(), SumValues(work.EntriesFor(request), request));
}

}  // namespace fedmc::node
