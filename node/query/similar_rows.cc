#include "node/query/similar_rows.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/base/text.h"

namespace fedmc::node {
namespace {

// A row with this many entries has half of its cosine.
constexpr double kEntriesAtHalfTrust = 10;

struct TrainedCounts {
  std::vector<double> counts;
};

// For each row of U. A plain ridge is sent no counts, so there the folder's own stand in, and a row
// with factors has at least one entry somewhere.
std::vector<double> EntriesOfRows(const Predictor& predictor) {
  const Model& model = predictor.trained();
  if (!model.shared.ranking.empty()) return model.shared.ranking.popularity;
  if (model.shared.variance_rule) return model.shared.variance_rule->counts;
  const ModelView& view = predictor.view();
  const auto add = [&](const ModelView& of, uint32_t k, double each, std::vector<double>& counts) {
    for (const uint32_t j : of.EntriesOf(k).rows()) counts[model.PlaceOf(j, of.FitOf(k))] += each;
  };
  const auto count_trained = [&](const Predictor& trained) {
    TrainedCounts all{std::vector<double>(model.shared.u.rows())};
    for (uint32_t k = 0; k < trained.view().columns(); ++k) add(trained.view(), k, 1, all.counts);
    return all;
  };
  std::vector<double> counts = predictor.OfTrained(count_trained).counts;
  for (const uint32_t k : view.FoldedColumns()) {
    if (k < model.b.rows()) add(view.AsTrained(), k, -1, counts);
    add(view, k, 1, counts);
  }
  for (double& count : counts) count = std::max(count, 1.0);
  return counts;
}

// For each row, its place in U. Of the nodes' versions of a withheld row, that with the most
// entries.
std::vector<uint32_t> BestKnownPlaces(const Model& model, const std::vector<double>& counts) {
  std::vector<uint32_t> places(model.row_ids.size());
  std::iota(places.begin(), places.end(), 0);
  const std::vector<uint32_t>& withheld = model.shared.withholding.rows;
  for (size_t place = places.size(); place < counts.size(); ++place) {
    uint32_t& best = places[withheld[(place - places.size()) % withheld.size()]];
    if (counts[place] > counts[best] || std::ranges::binary_search(model.empty_rows, best))
      best = place;
  }
  return places;
}

}  // namespace

StatusOr<std::vector<ScoredRow>> SimilarRows(const Predictor& predictor, uint32_t row, size_t count,
                                             const std::vector<bool>& allowed) {
  const Model& model = predictor.trained();
  const std::vector<double> counts = EntriesOfRows(predictor);
  const std::vector<uint32_t> places = BestKnownPlaces(model, counts);
  const auto dot = [&](uint32_t i, uint32_t j) {
    const double* first = model.shared.u.row(places[i]).data();
    return std::inner_product(first, first + model.shared.rank(),
                              model.shared.u.row(places[j]).data(), 0.0);
  };
  const auto length_of = [&](uint32_t j) {
    return std::ranges::binary_search(model.empty_rows, places[j]) ? 0 : std::sqrt(dot(j, j));
  };
  const double length = length_of(row);
  if (length == 0) {
    return InputError(
        "the model has no factors for the row {}: it has no entries, or none that are shared",
        Quote(model.row_ids[row]));
  }
  TopRows top(count);
  for (uint32_t j = 0; j < places.size(); ++j) {
    const double other = j != row && (allowed.empty() || allowed[j]) ? length_of(j) : 0;
    const double trust = counts[places[j]] / (counts[places[j]] + kEntriesAtHalfTrust);
    if (other > 0) top.Offer({j, trust * dot(row, j) / length / other});
  }
  return std::move(top).Take();
}

}  // namespace fedmc::node
