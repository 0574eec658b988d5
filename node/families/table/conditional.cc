#include "node/families/table/conditional.h"

#include <cmath>
#include <numeric>

#include "common/base/simd_clones.h"
#include "node/families/table/truncated_normal.h"

namespace fedmc::node {
namespace {

// product += symmetric times vector.
FEDMC_SIMD_CLONES void AddProduct(const Matrix& symmetric, const double* vector, double* product) {
  const size_t order = symmetric.rows();
  for (size_t i = 0; i < order; ++i) {
    const double factor = vector[i];
    if (factor == 0) continue;
    const double* row = symmetric.row(i).data();
#pragma omp simd
    for (size_t j = 0; j < order; ++j) product[j] += factor * row[j];
  }
}

}  // namespace

double Softmax(std::span<double> logs) {
  const double most = std::ranges::max(logs);
  double total = 0;
  for (double& value : logs) total += value = std::exp(value - most);
  for (double& value : logs) value /= total;
  return most + std::log(total);
}

void Conditional::Slopes(std::vector<double>& slopes) const {
  const size_t order = component_->mean.size();
  const size_t visits = history_->visits();
  slopes.assign(deviations_.size(), 0);
  if (visits == 1) return AddProduct(component_->alone, deviations_.data(), slopes.data());
  std::vector<double> total(order);
  for (size_t cell = 0; cell < deviations_.size(); ++cell) total[cell % order] += deviations_[cell];
  AddProduct(component_->couplings[visits - 1], total.data(), slopes.data());
  for (size_t v = visits; v-- > 0;) {
    if (v > 0) std::copy_n(slopes.data(), order, &slopes[v * order]);
    AddProduct(component_->precision, &deviations_[v * order], &slopes[v * order]);
  }
}

void Conditional::Set(const SiteComponent& component, const History& history,
                      const RecordLayout& layout) {
  SetAlone(component, history, layout);
  if (history.of_levels == nullptr) return;
  of_levels_.resize(1);
  of_levels_[0].SetAlone(*component.of_levels, *history.of_levels, layout);
}

void Conditional::SetAlone(const SiteComponent& component, const History& history,
                           const RecordLayout& layout) {
  component_ = &component;
  history_ = &history;
  layout_ = &layout;
  const std::vector<uint32_t>& gaps = history.gaps;
  const size_t order = component.mean.size();
  gaps_ = gaps.size();
  deviations_.resize(history.cells.size());
  for (size_t first = 0; first < deviations_.size(); first += order) {
    for (size_t j = 0; j < order; ++j)
      deviations_[first + j] = history.cells[first + j] - component.mean[j];
  }
  for (const uint32_t cell : gaps) deviations_[cell] = 0;
  Slopes(slopes_);
  covariance_.resize(gaps_ * gaps_);
  for (size_t a = 0; a < gaps_; ++a) {
    for (size_t b = 0; b < gaps_; ++b)
      covariance_[a * gaps_ + b] = component.Precision(history.visits(), gaps[a], gaps[b]);
  }
  const double log_determinant =
      component.log_determinants[history.visits() - 1] + InvertInPlace(covariance_, gaps_);
  for (size_t a = 0; a < gaps_; ++a) {
    for (size_t b = 0; b < gaps_; ++b) deviations_[gaps[a]] -= Covariance(a, b) * slopes_[gaps[b]];
  }
  log_density_ =
      component.log_share -
      std::inner_product(slopes_.begin(), slopes_.end(), deviations_.begin(), log_determinant) / 2;
  for (const auto [category, level] : history.known)
    log_density_ += component.level_logs[category][level];
}

void Conditional::HeedLimits(size_t first) {
  for (const auto& [gap, bounds] : std::span(history_->limits).subspan(first)) {
    const double mean = Mean(history_->gaps[gap]);
    const double deviation = std::exp(InvertBlock({&gap, 1}) / 2);
    const TruncatedNormal within(
        {(bounds.lowest - mean) / deviation, (bounds.highest - mean) / deviation});
    log_density_ += within.log_probability;
    target_ = {mean + deviation * within.mean};
    spread_ = {deviation * deviation * within.variance};
    Match({&gap, 1});
  }
}

void Conditional::SetLevelLogs(size_t number, std::vector<double>& logs) {
  const History::OpenCategory& open = history_->open[number];
  target_.clear();
  spread_.clear();
  for (const uint32_t a : open.gaps) {
    target_.push_back(Mean(history_->gaps[a]));
    for (const uint32_t b : open.gaps) spread_.push_back(Covariance(a, b));
  }
  LevelLogs(layout_->categories[open.category], target_, spread_, logs);
}

double Conditional::WeighLevels(size_t number, std::vector<double>& probabilities) {
  const History::OpenCategory& open = history_->open[number];
  const Matrix& points = layout_->categories[open.category].points;
  const size_t count = open.gaps.size();
  const double log_determinant = InvertBlock(open.gaps);
  if (history_->of_levels != nullptr) {
    of_levels_[0].SetLevelLogs(number, probabilities);
  } else {
    probabilities = component_->level_logs[open.category];
  }
  target_.resize(count);
  for (size_t level = 0; level <= count; ++level) {
    for (size_t i = 0; i < count; ++i)
      target_[i] = points(level, i) - Mean(history_->gaps[open.gaps[i]]);
    double square = log_determinant;
    for (size_t i = 0; i < count; ++i)
      square += target_[i] *
                std::inner_product(target_.begin(), target_.end(), &inverse_[i * count], 0.0);
    probabilities[level] -= square / 2;
  }
  return Softmax(probabilities);
}

void Conditional::HeedCategories(size_t first) {
  for (size_t number = first; number < history_->open.size(); ++number) {
    const History::OpenCategory& open = history_->open[number];
    log_density_ += WeighLevels(number, probabilities_);
    const Matrix& points = layout_->categories[open.category].points;
    const size_t count = open.gaps.size();
    const auto step = [&](size_t i) { return points(i, i) - points(count, i); };
    spread_.resize(count * count);
    for (size_t i = 0; i < count; ++i) {
      target_[i] = points(count, i) + probabilities_[i] * step(i);
      for (size_t l = 0; l < count; ++l)
        spread_[i * count + l] =
            step(i) * step(l) * probabilities_[i] * ((i == l ? 1 : 0) - probabilities_[l]);
    }
    Match(open.gaps);
  }
}

void Conditional::Fix(uint32_t gap, double value) {
  InvertBlock({&gap, 1});
  target_ = {value};
  spread_ = {0};
  Match({&gap, 1});
}

void Conditional::FixLevel(size_t number, size_t level) {
  FixLevelAlone(number, level);
  if (history_->of_levels != nullptr) of_levels_[0].FixLevelAlone(number, level);
}

void Conditional::FixLevelAlone(size_t number, size_t level) {
  const History::OpenCategory& open = history_->open[number];
  const std::span<const double> point = layout_->categories[open.category].points.row(level);
  InvertBlock(open.gaps);
  target_.assign(point.begin(), point.end());
  spread_.assign(point.size() * point.size(), 0);
  Match(open.gaps);
}

double Conditional::InvertBlock(std::span<const uint32_t> gaps) {
  inverse_.clear();
  for (const uint32_t a : gaps) {
    for (const uint32_t b : gaps) inverse_.push_back(Covariance(a, b));
  }
  return InvertInPlace(inverse_, gaps.size());
}

// The other gaps follow by their regression on these.
void Conditional::Match(std::span<const uint32_t> gaps) {
  const size_t count = gaps.size();
  gains_.assign(count * gaps_, 0);
  for (size_t i = 0; i < count; ++i) {
    target_[i] -= Mean(history_->gaps[gaps[i]]);
    for (size_t l = 0; l < count; ++l) {
      spread_[i * count + l] -= Covariance(gaps[i], gaps[l]);
      for (size_t a = 0; a < gaps_; ++a)
        gains_[i * gaps_ + a] += inverse_[i * count + l] * Covariance(gaps[l], a);
    }
  }
  for (size_t i = 0; i < count; ++i) {
    const double* gains = &gains_[i * gaps_];
    for (size_t a = 0; a < gaps_; ++a) {
      deviations_[history_->gaps[a]] += gains[a] * target_[i];
      double change = 0;
      for (size_t l = 0; l < count; ++l) change += gains_[l * gaps_ + a] * spread_[l * count + i];
      for (size_t b = 0; b < gaps_; ++b) covariance_[a * gaps_ + b] += change * gains[b];
    }
  }
}

}  // namespace fedmc::node
