#include "node/exposure/membership.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/base/bytes.h"
#include "common/files/checksum.h"
#include "common/model/level_rows.h"
#include "node/alone/fit_alone.h"
#include "node/exposure/unlearning.h"
#include "node/families/families.h"
#include "node/lists/list_scores.h"

namespace fedmc::node {
namespace {

constexpr size_t kFewestScored = 10;

std::vector<uint32_t> ColumnsWithAtLeast(size_t fewest, const SparseColumns& entries) {
  std::vector<uint32_t> all;
  for (uint32_t k = 0; k < entries.columns(); ++k) {
    if (entries.Column(k).size() >= fewest) all.push_back(k);
  }
  return all;
}

// Up to `count` columns, evenly spread, among those with `fewest` entries.
SparseColumns SomeColumns(const SparseColumns& entries, size_t fewest, size_t count) {
  const std::vector<uint32_t> all = ColumnsWithAtLeast(fewest, entries);
  std::vector<uint32_t> some(std::min(count, all.size()));
  for (size_t i = 0; i < some.size(); ++i) some[i] = all[i * all.size() / some.size()];
  return entries.Taken(some);
}

// Half of a short column says little, so those count only where most are short.
size_t FewestEntriesAmong(const SparseColumns& entries) {
  constexpr size_t kUsual = 10;
  constexpr size_t kLeast = 4;
  constexpr size_t kEnough = 3 * kFewestScored;
  return ColumnsWithAtLeast(kUsual, entries).size() >= kEnough ? kUsual : kLeast;
}

// The shared part of `model`, solved for other columns.
Model SolvedFor(const Model& model, SparseColumns entries, int threads) {
  Model solved{model.run_id, model.method, model.row_ids, {}, model.shared, {}, {}};
  for (size_t k = 0; k < entries.columns(); ++k) solved.column_ids.push_back(std::to_string(k));
  FamilyOf(solved).Unfit(solved);
  Refit(std::move(entries), threads, solved);
  return solved;
}

// For each column, its NDCG or its mean squared error.
std::vector<double> ScoreHalves(const Model& model, const SparseColumns& columns, int threads) {
  // A category's levels imply each other, so they go to one side.
  const std::vector<uint32_t> levels = VariablesOfLevels(model.row_ids);
  const auto half = [&](uint64_t side) {
    return columns.Filtered([&](size_t k, uint64_t e) {
      const uint32_t j =
          IsLevelRow(levels, columns.rows[e]) ? levels[columns.rows[e]] : columns.rows[e];
      return Hash(BytesOf(j), k) % 2 == side;
    });
  };
  const SparseColumns known = half(0);
  SparseColumns asked = half(1);
  const Model folded = SolvedFor(model, known, threads);
  std::vector<double> scores;
  if (FamilyOf(model).traits().is_judged_by_lists) {
    std::ranges::fill(asked.values, 1);
    const Recommender lists(FamilyOf(folded).OpenScorer(ModelView::Of(folded, known)), {});
    for (const ListScore& score : ScoreLists(lists, asked, {}, threads))
      scores.push_back(score.ndcg);
    return scores;
  }
  for (uint32_t k = 0; k < asked.columns(); ++k) {
    const EntryRange range = asked.Column(k);
    double squares = 0;
    for (uint64_t e = range.begin; e < range.end; ++e) {
      const double value = folded.shared.treatment.Transform(asked.values[e]);
      // One gross value must not decide the measure.
      constexpr double kFarthest = 4;
      squares +=
          std::pow(std::min(std::abs(folded.ResidualOf(asked.rows[e], k, value)), kFarthest), 2);
    }
    if (range.size() > 0) scores.push_back(squares / static_cast<double>(range.size()));
  }
  return scores;
}

double MeanScore(const std::vector<double>& scores) {
  return std::accumulate(scores.begin(), scores.end(), 0.0) / static_cast<double>(scores.size());
}

double VarianceOfMean(const std::vector<double>& scores) {
  const double mean = MeanScore(scores);
  double squares = 0;
  for (const double score : scores) squares += (score - mean) * (score - mean);
  return squares / static_cast<double>(scores.size() * (scores.size() - 1));
}

std::optional<Membership> Compared(const Model& model, std::vector<double> members,
                                   const std::vector<double>& strangers, bool paired) {
  Membership found{std::min(members.size(), strangers.size()),
                   FamilyOf(model).traits().is_judged_by_lists};
  if (found.columns < kFewestScored) return std::nullopt;
  found.member = MeanScore(members);
  found.stranger = MeanScore(strangers);
  if (paired) std::ranges::transform(members, strangers, members.begin(), std::minus());
  found.doubt = std::sqrt(VarianceOfMean(members) + (paired ? 0 : VarianceOfMean(strangers)));
  if (found.of_lists) return found;
  found.doubt /= 2 * found.stranger;
  found.member = std::sqrt(found.member);
  found.stranger = std::sqrt(found.stranger);
  return std::isfinite(found.Gap()) ? std::optional(found) : std::nullopt;
}

}  // namespace

std::optional<Membership> EstimateMembership(const Model& model, const SparseColumns& members,
                                             int threads) {
  constexpr size_t kOfTheCurvature = 2000;
  constexpr size_t kEnoughScored = 400;
  constexpr size_t kMostBatches = 20;
  // A model that loses more at once is also worse for every other column.
  constexpr double kShareAtOnce = 0.02;
  const SparseColumns sample = SomeColumns(members, 1, kOfTheCurvature);
  const std::vector<uint32_t> scored = ColumnsWithAtLeast(FewestEntriesAmong(sample), sample);
  if (scored.size() < kFewestScored) return std::nullopt;
  // No step takes a column out of a mixture, so this is of the factors.
  Model factors{model.run_id, model.method, model.row_ids, {}, model.shared, {}, {}};
  factors.shared.mixture = {};
  factors.shared.kind = factors.shared.KindOfParts();
  factors.shared.columns = std::max(model.shared.columns, static_cast<double>(members.columns()));
  factors = SolvedFor(factors, sample, threads);

  const size_t at_once = std::clamp<size_t>(
      static_cast<size_t>(kShareAtOnce * factors.shared.columns), 1, kEnoughScored);
  const size_t count = std::min({scored.size(), kEnoughScored, kMostBatches * at_once});
  std::vector<double> inside;
  std::vector<double> outside;
  for (size_t first = 0; first < count; first += at_once) {
    std::vector<uint32_t> batch;
    for (size_t i = first; i < std::min(first + at_once, count); ++i)
      batch.push_back(scored[i * scored.size() / count]);
    const SparseColumns columns = sample.Taken(batch);
    std::ranges::copy(ScoreHalves(factors, columns, threads), std::back_inserter(inside));
    std::ranges::copy(ScoreHalves(Unlearned(batch, sample, factors), columns, threads),
                      std::back_inserter(outside));
  }
  return Compared(model, std::move(inside), outside, /*paired=*/true);
}

std::optional<Membership> MeasureMembership(const Model& model, const SparseColumns& members,
                                            const SparseColumns& strangers, int threads) {
  constexpr size_t kEnoughScored = 3000;
  const size_t fewest = FewestEntriesAmong(strangers);
  const SparseColumns inside = SomeColumns(members, fewest, kEnoughScored);
  const SparseColumns outside = SomeColumns(strangers, fewest, kEnoughScored);
  if (std::min(inside.columns(), outside.columns()) < kFewestScored) return std::nullopt;
  return Compared(model, ScoreHalves(model, inside, threads), ScoreHalves(model, outside, threads),
                  /*paired=*/false);
}

}  // namespace fedmc::node
