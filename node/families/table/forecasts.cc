#include "node/families/table/forecasts.h"

#include <cmath>
#include <numbers>
#include <numeric>

#include "common/base/shares.h"
#include "node/families/table/site.h"

namespace fedmc::node {
namespace {

constexpr size_t kHistoriesForAThread = 200;

// Spells a record's forecasts as what they add to its factors.
struct RecordWriter {
  // `value` and `deviation` are as the fit sees values.
  void Write(uint32_t row, double value, double deviation, double weight) const {
    const double per_spread = ReciprocalOrZero(model.UnitsAt(row, fit).spread);
    if (per_spread == 0) return;
    line[size_t{2} * row] = weight * model.ResidualOf(row, fit, value);
    line[size_t{2} * row + 1] = deviation * per_spread;
  }

  void WriteNumber(size_t place, double mean, double mean_square, bool is_censored) const {
    const Mixture& mixture = model.shared.mixture;
    const uint32_t row = mixture.rows[place];
    const double least = std::ranges::binary_search(site.unmeasured, row)
                             ? kUnmeasuredOffset * kUnmeasuredOffset
                             : 0;
    const double variance = std::max(mean_square - mean * mean, 0.0) +
                            (is_censored ? 0 : std::max(site.offset_variances[place], least));
    // The factors know neither a limit nor a site's own units.
    const bool is_alone = is_censored || site.levels[place] != mixture.levels[place];
    Write(row, site.levels[place] + site.spreads[place] * mean,
          site.spreads[place] * std::sqrt(variance), is_alone ? 1 : 1 - mixture.factor_weight);
  }

  void WriteLevels(const RecordLayout::Category& category, std::span<const double> means) const {
    const auto write = [&](uint32_t row, double share) {
      Write(row, share * layout.one, layout.one * std::sqrt(std::max(share * (1 - share), 0.0)), 1);
    };
    double rest = 1;
    for (const uint32_t place : category.places) {
      const double share = (site.levels[place] + site.spreads[place] * means[place]) / layout.one;
      write(model.shared.mixture.rows[place], share);
      rest -= share;
    }
    write(category.reference, rest);
  }

  const Model& model;
  const RecordLayout& layout;
  const SiteFit& site;
  ColumnFit fit;
  std::span<double> line;
};

}  // namespace

void MemberForecast::Set(const std::vector<SiteComponent>& components, const History& history,
                         const RecordLayout& layout) {
  shares_ = means_ = variances_ = Matrix(history.cells.size(), components.size());
  for (size_t c = 0; c < components.size(); ++c) {
    conditional_.SetAndHeed(components[c], history, layout);
    for (uint32_t cell = 0; cell < history.cells.size(); ++cell) {
      shares_(cell, c) = conditional_.log_density();
      means_(cell, c) = conditional_.Mean(cell);
    }
    for (size_t a = 0; a < history.gaps.size(); ++a)
      variances_(history.gaps[a], c) = std::max(conditional_.Covariance(a, a), 0.0);
    SetKnownCells(c, components[c], history, layout);
  }
  for (size_t cell = 0; cell < history.cells.size(); ++cell) Softmax(shares_.row(cell));
}

void MemberForecast::SetKnownCells(size_t c, const SiteComponent& component, const History& history,
                                   const RecordLayout& layout) {
  const std::vector<uint32_t>& gaps = history.gaps;
  conditional_.Slopes(slopes_);
  std::vector<double> links(gaps.size());
  for (uint32_t cell = 0; cell < history.cells.size(); ++cell) {
    const size_t place = cell % layout.size();
    if (std::isnan(history.cells[cell]) || layout.category_of[place] != kNoPlace) continue;
    for (size_t a = 0; a < gaps.size(); ++a)
      links[a] = component.Precision(history.visits(), cell, gaps[a]);
    double precision = component.Precision(history.visits(), cell, cell);
    for (size_t a = 0; a < gaps.size(); ++a) {
      for (size_t b = 0; b < gaps.size(); ++b)
        precision -= links[a] * conditional_.Covariance(a, b) * links[b];
    }
    precision = std::max(precision, 1 / component.variances[place]);
    const double residual = slopes_[cell] / precision;
    shares_(cell, c) += (residual * residual * precision - std::log(precision)) / 2;
    means_(cell, c) -= residual;
    variances_(cell, c) = 1 / precision;
  }
}

double MemberForecast::Mean(size_t cell) const {
  return std::inner_product(shares_.row(cell).begin(), shares_.row(cell).end(),
                            means_.row(cell).begin(), 0.0);
}

double MemberForecast::MeanSquare(size_t cell) const {
  double total = 0;
  for (size_t c = 0; c < shares_.columns(); ++c)
    total += shares_(cell, c) * (variances_(cell, c) + means_(cell, c) * means_(cell, c));
  return total;
}

double MemberForecast::Density(size_t cell, double value) const {
  double total = 0;
  for (size_t c = 0; c < shares_.columns(); ++c) {
    const double variance = std::max(variances_(cell, c), 1e-12);
    total += shares_(cell, c) * std::exp(-std::pow(value - means_(cell, c), 2) / (2 * variance)) /
             std::sqrt(2 * std::numbers::pi * variance);
  }
  return total;
}

Matrix ForecastRecords(const Model& model, const RecordLayout& layout, const SiteFit& site,
                       const std::vector<History>& histories, size_t columns,
                       const std::function<ColumnFit(uint32_t)>& fit_of, int threads) {
  const size_t order = layout.size();
  Matrix means(columns, order);
  Matrix squares(columns, order);
  const std::vector<Member> members = model.shared.mixture.Members();
  double total = 0;
  for (const Member& member : members) total += member.weight;
  for (size_t i = 0; i < members.size(); ++i) {
    // If the factors have all the weight, the first member still serves the categories and the
    // limits.
    const double weight = total > 0 ? members[i].weight / total : i == 0 ? 1 : 0;
    if (weight == 0) continue;
    const std::vector<SiteComponent> components =
        ComponentsAt(members[i], site.offsets.row(i), layout, histories);
    const size_t shares = std::clamp<size_t>(histories.size() / kHistoriesForAThread, 1, threads);
    ForEachShare(shares, [&](size_t share) {
      MemberForecast forecast;
      for (size_t h = share; h < histories.size(); h += shares) {
        forecast.Set(components, histories[h], layout);
        for (size_t cell = 0; cell < histories[h].cells.size(); ++cell) {
          const uint32_t k = histories[h].columns[cell / order];
          means(k, cell % order) += weight * forecast.Mean(cell);
          squares(k, cell % order) += weight * forecast.MeanSquare(cell);
        }
      }
    });
  }
  Matrix forecasts(columns, 2 * model.row_ids.size());
  for (const History& history : histories) {
    std::vector<bool> censored(history.cells.size());
    for (const History::Limit& limit : history.limits) censored[history.gaps[limit.gap]] = true;
    for (size_t v = 0; v < history.visits(); ++v) {
      const uint32_t k = history.columns[v];
      const RecordWriter writer{model, layout, site, fit_of(k), forecasts.row(k)};
      for (size_t j = 0; j < order; ++j) {
        if (layout.category_of[j] == kNoPlace)
          writer.WriteNumber(j, means(k, j), squares(k, j), censored[v * order + j]);
      }
      for (size_t i = 0; i < site.flat_rows.size(); ++i) {
        // A deviation of 0 would mean that there is no forecast.
        writer.Write(site.flat_rows[i], site.flat_moments(i, 0),
                     std::max(site.flat_moments(i, 1), 1e-100), 1);
      }
      for (const RecordLayout::Category& category : layout.categories)
        writer.WriteLevels(category, means.row(k));
    }
  }
  return forecasts;
}

}  // namespace fedmc::node
