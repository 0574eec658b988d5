#include "node/families/table/record_draws.h"

#include <cmath>

#include "common/algebra/linear_algebra.h"
#include "common/base/random.h"
#include "node/families/table/conditional.h"
#include "node/families/table/site.h"
#include "node/families/table/truncated_normal.h"

namespace fedmc::node {
namespace {

// The values of a variable that has few, standardised, with the logarithms of their prior weights.
struct Steps {
  std::vector<double> points;
  std::vector<double> logs;
};

// One normal distribution has the wrong shape for a scale whose end is common. With `reshaped`,
// each step is weighed by how much commoner it is at this site than a normal distribution would
// make it.
Steps StepsOf(size_t place, const Matrix& records, const RecordLayout& layout, const SiteFit& site,
              bool reshaped) {
  constexpr double kPriorEntries = 5;
  const std::vector<double>& values = layout.few_values[place];
  Steps steps{{}, std::vector<double>(values.size())};
  for (const double value : values)
    steps.points.push_back((value - site.levels[place]) / site.spreads[place]);
  std::vector<double> counts(values.size());
  double count = 0;
  double sum = 0;
  double squares = 0;
  for (size_t k = 0; k < records.rows() && reshaped && !values.empty(); ++k) {
    const size_t step = std::ranges::find(values, records(k, place)) - values.begin();
    if (step == values.size()) continue;
    ++counts[step];
    ++count;
    sum += steps.points[step];
    squares += std::pow(steps.points[step], 2);
  }
  const double variance = count > kPriorEntries ? (squares - sum * sum / count) / count : 0;
  if (variance < 1e-6) return steps;
  std::vector<double> normal;
  for (const double point : steps.points)
    normal.push_back(-std::pow(point - sum / count, 2) / (2 * variance));
  Softmax(normal);
  for (size_t i = 0; i < values.size(); ++i)
    steps.logs[i] = std::log((counts[i] + kPriorEntries * normal[i] + 0.05) /
                             ((count + kPriorEntries) * normal[i] + 0.05));
  return steps;
}

size_t MemberToDraw(const std::vector<Member>& members, const DrawKey& key) {
  std::vector<size_t> drawn;
  for (size_t i = 0; i < members.size(); ++i) {
    if (members[i].drawn) drawn.push_back(i);
  }
  return drawn.empty() ? 0 : drawn[(key.seed % drawn.size() + key.number) % drawn.size()];
}

std::vector<double> SampleOffsets(const Mixture& mixture, const SiteFit& site, size_t member,
                                  uint64_t seed) {
  Matrix covariance = site.unsampled;
  for (size_t j = 0; j < mixture.size(); ++j) {
    const double least = std::ranges::binary_search(site.unmeasured, mixture.rows[j])
                             ? kUnmeasuredOffset * kUnmeasuredOffset
                             : 1e-12;
    covariance(j, j) = std::max(covariance(j, j), least);
  }
  std::vector<double> offsets =
      Multiply(Random(seed).NormalMatrix(1, mixture.size()), SymmetricPower(covariance, 0.5))
          .CopyCells();
  for (size_t j = 0; j < offsets.size(); ++j) offsets[j] += site.offsets(member, j);
  return offsets;
}

double SampleStep(const Steps& steps, double mean, double variance, Random& random) {
  std::vector<double> probabilities = steps.logs;
  for (size_t i = 0; i < probabilities.size(); ++i)
    probabilities[i] -= std::pow(steps.points[i] - mean, 2) / (2 * variance);
  Softmax(probabilities);
  return steps.points[random.Index(probabilities)];
}

// Gap after gap, each given those before it. A copy heeds the limits and categories that are still
// to come, so that the order matters little.
Conditional SampleHistory(const History& history, const std::vector<SiteComponent>& components,
                          const RecordLayout& layout, const std::vector<Steps>& steps,
                          Random& random) {
  constexpr double kLeastVariance = 1e-12;
  Conditional drawn;
  std::vector<double> probabilities;
  for (const SiteComponent& component : components) {
    drawn.SetAndHeed(component, history, layout);
    probabilities.push_back(drawn.log_density());
  }
  Softmax(probabilities);
  drawn.Set(components[random.Index(probabilities)], history, layout);
  std::vector<bool> is_fixed(history.gaps.size());
  for (size_t i = 0; i < history.open.size(); ++i) {
    Conditional ahead = drawn;
    ahead.HeedLimits();
    ahead.HeedCategories(i + 1);
    ahead.WeighLevels(i, probabilities);
    drawn.FixLevel(i, random.Index(probabilities));
    for (const uint32_t gap : history.open[i].gaps) is_fixed[gap] = true;
  }
  for (size_t i = 0; i < history.limits.size(); ++i) {
    const auto& [gap, bounds] = history.limits[i];
    Conditional ahead = drawn;
    ahead.HeedLimits(i + 1);
    const double mean = ahead.Mean(history.gaps[gap]);
    const double deviation = std::sqrt(std::max(ahead.Covariance(gap, gap), kLeastVariance));
    drawn.Fix(gap, mean + deviation * TruncatedQuantile({(bounds.lowest - mean) / deviation,
                                                         (bounds.highest - mean) / deviation},
                                                        random.Uniform()));
    is_fixed[gap] = true;
  }
  for (uint32_t gap = 0; gap < history.gaps.size(); ++gap) {
    const double variance = drawn.Covariance(gap, gap);
    if (is_fixed[gap] || variance < kLeastVariance) continue;
    const double mean = drawn.Mean(history.gaps[gap]);
    const Steps& own = steps[history.gaps[gap] % layout.size()];
    drawn.Fix(gap, own.points.empty() ? mean + std::sqrt(variance) * random.Normal()
                                      : SampleStep(own, mean, variance, random));
  }
  return drawn;
}

}  // namespace

void SampleRecords(const ModelView& view, const SparseColumns& data,
                   const std::vector<uint32_t>& columns, const DrawKey& key, DrawnTable& draw) {
  const Model& model = view.trained();
  const Mixture& mixture = model.shared.mixture;
  const SiteFit& site = model.sites[view.FitOf(columns[0]).owner];
  const RecordLayout layout(model.shared, model.row_ids, model.field_order.codebook);
  const SparseColumns own = data.Taken(columns);
  const Matrix records = ReadRecords(layout, own, {0, 1});
  const std::vector<History> histories =
      HistoriesOf(records, view.NotesOf(columns), layout, mixture.rows, site);
  const std::vector<Member> members = mixture.Members();
  const size_t chosen = MemberToDraw(members, key);
  const std::vector<SiteComponent> components =
      ComponentsAt(members[chosen],
                   SampleOffsets(mixture, site, chosen, Hash(BytesOf(own.values), key.Shared())),
                   layout, histories);
  std::vector<Steps> steps;
  for (size_t j = 0; j < layout.size(); ++j)
    steps.push_back(StepsOf(j, records, layout, site, components.size() == 1));

  for (const History& history : histories) {
    Random random(key.Of(view.IdOf(columns[history.columns[0]]), own, history.columns[0]));
    const Conditional drawn = SampleHistory(history, components, layout, steps, random);
    for (uint32_t v = 0; v < history.visits(); ++v) {
      const uint32_t k = columns[history.columns[v]];
      const auto write = [&](uint32_t row, double value) {
        const ColumnTraits units = model.UnitsAt(row, view.FitOf(k));
        draw.cells(k, row) = (value - units.level) * ReciprocalOrZero(units.spread);
        draw.of_values[row] = true;
      };
      const auto value_at = [&](uint32_t j) {
        return site.levels[j] + site.spreads[j] * drawn.Mean(v * layout.size() + j);
      };
      for (uint32_t j = 0; j < layout.size(); ++j) write(mixture.rows[j], value_at(j));
      for (const RecordLayout::Category& category : layout.categories) {
        double rest = layout.one;
        for (const uint32_t j : category.places) rest -= value_at(j);
        write(category.reference, rest);
      }
    }
  }
}

}  // namespace fedmc::node
