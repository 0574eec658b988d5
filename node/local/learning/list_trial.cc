#include "node/local/learning/list_trial.h"

#include "common/base/shares.h"
#include "node/lists/hits.h"
#include "node/local/learning/list_likelihood.h"

namespace fedmc::node {

ListTrial::ListTrial(const ModelView& blind, const Model* own, const ListIngredients& source,
                     const SparseColumns& hits, bool repeats, int threads, size_t most_lists)
    : source_(source),
      hits_(hits),
      repeats_(repeats),
      threads_(threads),
      offered_(blind.trained().row_ids.size(), true) {
  std::vector<uint32_t> known;
  for (uint32_t k = 0; k < hits.columns(); ++k) {
    if (hits.Column(k).size() > 0 && !blind.IsEmpty(k)) known.push_back(k);
  }
  const size_t count = std::min(known.size(), most_lists);
  for (size_t i = 0; i < count; ++i) {
    const uint32_t k = columns_.emplace_back(known[i * known.size() / count]);
    histories_.push_back({blind.FitOf(k), own != nullptr ? own->FitOf(k) : ColumnFit(),
                          blind.EntriesOf(k), blind.TimesOf(k)});
  }
}

std::span<const uint32_t> ListTrial::HeldBy(size_t place) const {
  return repeats_ ? std::span<const uint32_t>() : histories_[place].entries.rows();
}

void ListTrial::ForEachColumn(
    const std::function<void(size_t, const Matrix&, std::span<double>)>& take) const {
  const size_t shares = std::clamp<size_t>(columns() / 64, 1, threads_);
  ForEachShare(shares, [&](size_t share) {
    const size_t first = columns() * share / shares;
    std::vector<double> scores(offered_.size());
    source_.Compute(
        std::span(histories_).subspan(first, columns() * (share + 1) / shares - first),
        source_.Available(repeats_), repeats_,
        [&](size_t i, const Matrix& ingredients) { take(first + i, ingredients, scores); });
  });
}

ListMix ListTrial::Likeliest() const {
  ListMix rough;
  for (size_t i = 0; i < kListIngredients; ++i)
    rough.shares[i] = source_.Available(repeats_)[i] ? 1 : 0;
  rough.powers[kOwnCount] = rough.powers[kRecentCount] = 0.25;
  const std::vector<double> boosts = rough.Boosts(source_.log_counts());
  std::vector<Choice> choices(columns());
  ForEachColumn([&](size_t i, const Matrix& ingredients, std::span<double> scores) {
    rough.Score(ingredients, boosts, scores);
    choices[i] =
        ChoiceAmong(ingredients, BestRows(offered_, HeldBy(i), kComparedListLength, scores),
                    HeldBy(i), {hits_, columns_[i]});
  });
  return LikeliestMix(choices, source_.log_counts(), source_.Available(repeats_));
}

std::vector<MixScore> ListTrial::Score(const std::vector<ListMix>& mixes) const {
  std::vector<std::vector<double>> boosts;
  for (const ListMix& mix : mixes) boosts.push_back(mix.Boosts(source_.log_counts()));
  Matrix reported(columns(), mixes.size());
  Matrix compared = reported;
  ForEachColumn([&](size_t i, const Matrix& ingredients, std::span<double> scores) {
    const Hits hits(hits_, columns_[i]);
    for (size_t m = 0; m < mixes.size(); ++m) {
      mixes[m].Score(ingredients, boosts[m], scores);
      const std::vector<ScoredRow> list =
          BestRows(offered_, HeldBy(i), kComparedListLength, scores);
      reported(i, m) = hits.Score(list, kReportedListLength).first;
      compared(i, m) = (reported(i, m) + hits.Score(list, kComparedListLength).first) / 2;
    }
  });
  std::vector<MixScore> found(mixes.size());
  for (size_t i = 0; i < columns(); ++i) {
    for (size_t m = 0; m < mixes.size(); ++m) {
      found[m].ndcg += reported(i, m) / static_cast<double>(columns());
      found[m].lead.Add(compared(i, m) - compared(i, 0));
    }
  }
  return found;
}

}  // namespace fedmc::node
