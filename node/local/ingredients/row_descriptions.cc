#include "node/local/ingredients/row_descriptions.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/algebra/linear_algebra.h"
#include "common/base/limits.h"
#include "node/data/sparse_products.h"
#include "node/input/id_index.h"

namespace fedmc::node {
namespace {

// So many entries say as much of a row as the other rows do, unless the model knows better.
constexpr double kEntriesInAPrior = kStiffestOnOffsets;

// The federation's, where the model tells them.
std::vector<double> EntriesBehindRows(const SharedModel& shared, const SparseColumns& own) {
  std::vector<double> counts =
      shared.variance_rule ? shared.variance_rule->counts : shared.ranking.popularity;
  counts.resize(shared.u.rows());
  const std::vector<uint64_t> here = own.RowCounts(counts.size());
  for (size_t j = 0; j < counts.size(); ++j)
    counts[j] = std::max(counts[j], static_cast<double>(here[j]));
  return counts;
}

SparseColumns InOneVector(const RowDescriptions& descriptions, size_t rows) {
  const auto first_word = static_cast<uint32_t>(RowsUsedBy(descriptions.attributes));
  SparseColumns both;
  const auto add = [&](const SparseColumns& part, size_t row, uint32_t first) {
    if (part.columns() == 0) return;
    for (uint64_t e = part.starts[row]; e < part.starts[row + 1]; ++e) {
      both.rows.push_back(first + part.rows[e]);
      both.values.push_back(part.values[e]);
    }
  };
  for (size_t j = 0; j < rows; ++j) {
    add(descriptions.attributes, j, 0);
    add(descriptions.words, j, first_word);
    both.starts.push_back(both.entries());
  }
  return both;
}

// The fitted values of a weighted ridge regression, by conjugate gradients.
Matrix FitByRidge(const SparseColumns& vectors, const std::vector<double>& weights,
                  Matrix targets) {
  constexpr double kRidge = 2;
  constexpr int kSteps = 20;
  const SparseColumns by_feature = Transposed(vectors, RowsUsedBy(vectors));
  ScaleRows(weights, targets);
  Matrix residual = SumsOfRows(by_feature, targets);
  Matrix direction = residual;
  Matrix slopes(residual.rows(), residual.columns());
  double size = Dot(residual, residual);
  const double negligible = 1e-12 * size;
  for (int step = 0; step < kSteps && size > negligible; ++step) {
    Matrix fitted = SumsOfRows(vectors, direction);
    ScaleRows(weights, fitted);
    Matrix image = SumsOfRows(by_feature, fitted);
    AddScaled(kRidge, direction, image);
    const double length = size / Dot(direction, image);
    AddScaled(length, direction, slopes);
    AddScaled(-length, image, residual);
    const double before = std::exchange(size, Dot(residual, residual));
    const Matrix earlier = std::exchange(direction, residual);
    AddScaled(size / before, earlier, direction);
  }
  return SumsOfRows(vectors, slopes);
}

}  // namespace

RowDescriptions RowDescriptions::Of(const RowFeatures& features, const Ids& row_ids) {
  const std::vector<uint32_t> places = IdIndex(features.row_ids).FindAll(row_ids);
  const auto aligned = [&](const SparseColumns& vectors) {
    SparseColumns taken;
    for (const uint32_t place : places)
      taken.Append(vectors, place < vectors.columns() ? vectors.Column(place) : EntryRange{});
    return taken.entries() > 0 ? taken : SparseColumns();
  };
  return {aligned(features.attributes), aligned(features.words)};
}

bool RowDescriptions::Describes(uint32_t row) const {
  const auto in = [&](const SparseColumns& vectors) {
    return row < vectors.columns() && vectors.Column(row).size() > 0;
  };
  return in(attributes) || in(words);
}

bool RowDescriptions::Fits(size_t rows) const {
  const auto is_whole = [&](const SparseColumns& vectors) {
    return (vectors.starts.size() == 1 || vectors.starts.size() == rows + 1) &&
           vectors.starts[0] == 0 && std::ranges::is_sorted(vectors.starts) &&
           vectors.starts.back() == vectors.entries() && vectors.rows.size() == vectors.entries() &&
           AllFinite(vectors.values) &&
           std::ranges::all_of(vectors.rows, [](uint32_t feature) { return feature < kMaxIds; });
  };
  return is_whole(attributes) && is_whole(words);
}

void RowDescriptions::Persist(Archive& archive) {
  const auto persist = [&](std::string_view name, SparseColumns& vectors) {
    archive.Group(name, [&] {
      archive.Field("starts", vectors.starts);
      archive.Field("features", vectors.rows);
      archive.Field("values", vectors.values);
    });
  };
  persist("attributes", attributes);
  persist("words", words);
}

Matrix ShiftsFromDescriptions(const RowDescriptions& descriptions, const Model& model,
                              const SparseColumns& entries) {
  const SharedModel& shared = model.shared;
  const size_t rank = shared.rank();
  const std::vector<double> counts = EntriesBehindRows(shared, entries);
  std::vector<double> trust(counts.size());
  for (uint32_t j = 0; j < trust.size(); ++j) {
    if (descriptions.Describes(j)) trust[j] = counts[j] / (counts[j] + kEntriesInAPrior);
  }
  Matrix rows = Resized(shared.u, counts.size(), rank + 1);
  const Matrix sum = InnerProducts({trust.size(), 1, trust}, rows);
  const double share = ReciprocalOrZero(std::accumulate(trust.begin(), trust.end(), 0.0));
  AddScaled(-share, Multiply({trust.size(), 1, std::vector(trust.size(), 1.0)}, sum), rows);

  Matrix shifts = FitByRidge(InOneVector(descriptions, counts.size()), trust, std::move(rows));
  for (size_t c = 0; c <= rank; ++c) {
    const std::optional<VarianceRule>& rule = shared.variance_rule;
    const double prior =
        rule && c < rank
            ? std::max(rule->ridges[c] * ReciprocalOrZero(rule->mean_squares[c]), kEntriesInAPrior)
            : kEntriesInAPrior;
    for (size_t j = 0; j < counts.size(); ++j) shifts(j, c) *= prior / (prior + counts[j]);
  }
  return shifts;
}

}  // namespace fedmc::node
