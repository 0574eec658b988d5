#include "node/local/ingredients/list_ingredients.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/algebra/linear_algebra.h"
#include "common/base/simd_clones.h"
#include "node/data/interactions.h"
#include "node/data/latest_entries.h"
#include "node/local/ingredients/column_residuals.h"

namespace fedmc::node {
namespace {

// Half-lives, in periods.
constexpr double kJustNow = 0.2;
constexpr double kOfLate = 0.75;
constexpr double kSeason = 3;

double Faded(double age, double half_life) { return std::exp2(-std::max(age, 0.0) / half_life); }

double LogOfCount(double count) { return std::log(count + 0.5); }

double PresentOfColumns(const ModelView& view, const std::vector<uint32_t>& columns) {
  std::vector<double> times;
  for (const uint32_t k : columns)
    std::ranges::copy(view.TimesOf(k).values(), std::back_inserter(times));
  return times.empty() ? 0 : PresentOf(std::move(times));
}

// A line for each of `columns`.
Matrix ProductsWith(const RowBlocks& u, std::span<const ColumnHistory> columns,
                    ColumnFit ColumnHistory::*fit) {
  std::vector<const double*> factors;
  for (const ColumnHistory& column : columns) factors.push_back((column.*fit).b);
  return u.Times(factors);
}

FEDMC_SIMD_CLONES void ScaleToMeanOfOne(std::span<const uint32_t> left_out,
                                        std::span<double> line) {
  for (const uint32_t j : left_out) line[j] = 0;
  double* scores = line.data();
  double total = 0;
#pragma omp simd reduction(+ : total) simdlen(32)
  for (size_t j = 0; j < line.size(); ++j) total += scores[j] = scores[j] > 0 ? scores[j] : 0;
  const double factor =
      total > 1e-200 ? static_cast<double>(line.size() - left_out.size()) / total : 0;
#pragma omp simd
  for (size_t j = 0; j < line.size(); ++j) scores[j] *= factor;
}

}  // namespace

IngredientSet IngredientsOf(const ListMix& mix) {
  IngredientSet used;
  for (size_t i = 0; i < kListIngredients; ++i) used[i] = mix.shares[i] != 0;
  return used;
}

ListIngredients::ListIngredients(const ModelView& trained, uint32_t owner, const Model* own,
                                 const RowDescriptions& descriptions, double period,
                                 std::span<const double> peers_trend, bool rough)
    : rows_(trained.trained().row_ids.size()),
      period_(period),
      own_rows_(own != nullptr ? own->shared.u : Matrix(), rough),
      own_(own),
      by_attributes_(descriptions.attributes),
      by_words_(descriptions.words),
      log_counts_(kRowCounts, rows_) {
  const Model& model = trained.trained();
  Matrix seen(rows_, model.shared.width());
  for (uint32_t j = 0; j < rows_; ++j) {
    const uint32_t place = model.PlaceOf(j, {.owner = owner});
    std::ranges::copy(model.shared.u.row(place), seen.row(j).begin());
    log_counts_(kSharedCount, j) = LogOfCount(model.shared.ranking.popularity[place]);
  }
  shared_rows_ = RowBlocks(seen, rough);
  std::vector<uint32_t> columns;
  for (uint32_t k = 0; k < trained.columns(); ++k) {
    if (trained.FitOf(k).owner == owner) columns.push_back(k);
  }
  const SparseColumns entries = trained.WholeEntries().Taken(columns);
  by_pattern_ = RowSimilarity::OfPattern(
      entries.Filtered([&](size_t /*column*/, uint64_t e) { return entries.values[e] > 0; }),
      rows_);
  std::ranges::transform(
      PopularityOf(WeighInteractions(entries, MeasureInteractions(entries)), rows_),
      log_counts_.row(kOwnTotal).begin(), LogOfCount);
  CountRows(trained, columns);
  std::ranges::copy(peers_trend, log_counts_.row(kPeersTrend).begin());
}

void ListIngredients::CountRows(const ModelView& trained, const std::vector<uint32_t>& columns) {
  Matrix counts(kRowCounts, rows_);
  const double now = PresentOfColumns(trained, columns);
  for (const uint32_t k : columns) {
    const ColumnEntries entries = trained.EntriesOf(k);
    const ColumnEntries times = trained.TimesOf(k);
    for (size_t i = 0; i < entries.rows().size(); ++i) {
      if (entries.values()[i] <= 0) continue;
      const uint32_t j = entries.rows()[i];
      ++counts(kOwnCount, j);
      const double time = LatestTimeOf(times, j);
      if (period_ == 0 || std::isnan(time)) continue;
      counts(kSeasonCount, j) += Faded(now - time, kSeason * period_);
      counts(kRecentCount, j) += Faded(now - time, kOfLate * period_);
      counts(kLatestCount, j) += Faded(now - time, kJustNow * period_);
    }
  }
  for (size_t kind = kOwnCount; kind < (period_ > 0 ? kInStock : kSeasonCount); ++kind)
    std::ranges::transform(counts.row(kind), log_counts_.row(kind).begin(), LogOfCount);
  for (size_t j = 0; j < rows_; ++j) log_counts_(kInStock, j) = counts(kOwnCount, j) > 0 ? 0 : -1;
  const std::span<const double> recent = counts.row(period_ > 0 ? kRecentCount : kOwnCount);
  recent_counts_.assign(recent.begin(), recent.end());
}

IngredientSet ListIngredients::Available(bool repeats) const {
  IngredientSet some;
  some[kSharedScore] = some[kNeighbours] = some[kEvenScore] = true;
  some[kOwnScore] = own_ != nullptr;
  some[kRecentNeighbours] = period_ > 0;
  some[kLikeAttributes] = !by_attributes_.empty();
  some[kLikeWords] = !by_words_.empty();
  some[kHistory] = repeats;
  some[kRecentHistory] = some[kLatestHistory] = repeats && period_ > 0;
  return some;
}

const RowSimilarity* ListIngredients::SimilarityFor(ListIngredient ingredient) const {
  if (ingredient >= kHistory) return nullptr;
  return ingredient == kLikeAttributes ? &by_attributes_
         : ingredient == kLikeWords    ? &by_words_
                                       : &by_pattern_;
}

WeighedRows ListIngredients::RowsFor(ListIngredient ingredient, const ColumnHistory& column) const {
  SparseColumns entries;
  entries.Append(column.entries.data, column.entries.range());
  SparseColumns liked =
      ingredient == kHistory
          ? entries.Filtered([&](size_t /*column*/, uint64_t e) { return entries.values[e] > 0; })
          : WeighInteractions(entries, *column.shared.traits);
  WeighedRows some{std::move(liked.rows), std::move(liked.values)};
  const std::span<const double> times = column.times.values();
  const bool fades = ingredient == kRecentNeighbours || ingredient == kRecentHistory ||
                     ingredient == kLatestHistory;
  if (!fades || times.empty()) return some;
  // Only ratios count, so the column's own last line may stand for the present. An entry without a
  // time is new.
  const double now = std::ranges::max(times);
  const double half_life = (ingredient == kLatestHistory ? kOfLate : kSeason) * period_;
  for (size_t i = 0; i < some.rows.size(); ++i) {
    const std::span<const double> own =
        column.times.data.ItemsOf(some.rows[i], column.times.column);
    if (own.empty()) continue;
    if (ingredient == kRecentNeighbours) {
      some.weights[i] *= Faded(now - own.back(), half_life);
      continue;
    }
    some.weights[i] = 0;
    for (const double time : own) some.weights[i] += Faded(now - time, half_life);
  }
  return some;
}

void ListIngredients::Compute(std::span<const ColumnHistory> columns, IngredientSet wanted,
                              bool repeats,
                              const std::function<void(size_t, const Matrix&)>& take) const {
  constexpr size_t kCellsAtOnce = size_t{1} << 20U;
  const size_t batch = std::clamp<size_t>(kCellsAtOnce / rows_, 8, 64);
  Matrix lines(kListIngredients, rows_);
  std::array<Matrix, 2> products;
  static_assert(kSharedScore == 0 && kOwnScore == 1);
  for (size_t i = 0; i < columns.size(); ++i) {
    if (i % batch == 0) {
      const std::span some = columns.subspan(i, std::min(batch, columns.size() - i));
      if (wanted[kSharedScore])
        products[kSharedScore] = ProductsWith(shared_rows_, some, &ColumnHistory::shared);
      if (wanted[kOwnScore])
        products[kOwnScore] = ProductsWith(own_rows_, some, &ColumnHistory::own);
    }
    for (size_t kind = 0; kind < kListIngredients; ++kind) {
      if (!wanted[kind]) continue;
      const auto ingredient = static_cast<ListIngredient>(kind);
      const std::span<double> line = lines.row(kind);
      if (kind >= products.size() && (i > 0 || ingredient == kEvenScore))
        std::ranges::fill(line, ingredient == kEvenScore ? 1 : 0);
      if (kind < products.size()) {
        std::ranges::copy(products[kind].row(i % batch).first(rows_), line.begin());
      } else if (const RowSimilarity* similarity = SimilarityFor(ingredient)) {
        similarity->AddScores(RowsFor(ingredient, columns[i]), line);
      } else if (ingredient != kEvenScore) {
        const WeighedRows history = RowsFor(ingredient, columns[i]);
        for (size_t h = 0; h < history.rows.size(); ++h) line[history.rows[h]] = history.weights[h];
      }
      ScaleToMeanOfOne(repeats ? std::span<const uint32_t>() : columns[i].entries.rows(), line);
    }
    take(i, lines);
  }
}

// The own model is fitted to the same pattern as the neighbours, so theirs stand for its shares.
std::vector<double> ListIngredients::SharesIn(ListIngredient ingredient,
                                              const ColumnHistory& column, uint32_t row) const {
  const std::span<const uint32_t> held = column.entries.rows();
  std::vector<double> shares(held.size());
  if (ingredient == kEvenScore) return shares;
  std::vector<double> likeness(rows_);
  if (const RowSimilarity* similarity = SimilarityFor(ingredient)) {
    similarity->AddScores({{row}, {1}}, likeness);
  } else {
    likeness[row] = 1;
  }
  const WeighedRows some = RowsFor(ingredient, column);
  for (size_t i = 0; i < some.rows.size(); ++i)
    shares[std::ranges::lower_bound(held, some.rows[i]) - held.begin()] =
        some.weights[i] * std::max(likeness[some.rows[i]], 0.0);
  const double total = std::accumulate(shares.begin(), shares.end(), 0.0);
  for (double& share : shares) share *= ReciprocalOrZero(total);
  return shares;
}

}  // namespace fedmc::node
