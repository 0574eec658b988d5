#pragma once

#include "node/families/table/site_component.h"

namespace fedmc::node {

// Turns logarithms into probabilities that add up to 1. Returns the logarithm of their total.
double Softmax(std::span<double> logs);

// What one component says of the gaps of one history. They are jointly normal until a limit or a
// category is heeded, which replaces them by the normal distribution with the moments that result.
// It keeps its buffers from one history to the next.
class Conditional {
 public:
  // The arguments must outlive the calls below.
  void Set(const SiteComponent& component, const History& history, const RecordLayout& layout);
  // From the one numbered `first` on.
  void HeedLimits(size_t first = 0);
  void HeedCategories(size_t first = 0);
  void SetAndHeed(const SiteComponent& component, const History& history,
                  const RecordLayout& layout) {
    Set(component, history, layout);
    HeedLimits();
    HeedCategories();
  }

  // Of what has been seen and heeded, with the component's share.
  double log_density() const { return log_density_; }
  // For each cell, its value or expected value less the component's mean.
  const std::vector<double>& deviations() const { return deviations_; }
  double Mean(uint32_t cell) const { return deviations_[cell] + MeanAt(cell); }
  double Covariance(size_t gap, size_t other) const { return covariance_[gap * gaps_ + other]; }
  // The precision times the deviations.
  void Slopes(std::vector<double>& slopes) const;

  // The probabilities of the levels of the open category `number`, as things stand. Returns their
  // logarithmic total.
  double WeighLevels(size_t number, std::vector<double>& probabilities);
  // Each makes gaps known.
  void Fix(uint32_t gap, double value);
  void FixLevel(size_t number, size_t level);

 private:
  void SetAlone(const SiteComponent& component, const History& history, const RecordLayout& layout);
  void FixLevelAlone(size_t number, size_t level);
  void SetLevelLogs(size_t number, std::vector<double>& logs);
  double MeanAt(uint32_t cell) const { return component_->mean[cell % component_->mean.size()]; }
  // Sets `inverse_` to that of their covariance, and returns the logarithm of its determinant.
  double InvertBlock(std::span<const uint32_t> gaps);
  // Gives `gaps` the mean and the covariance in `target_` and `spread_`. It needs `inverse_`.
  void Match(std::span<const uint32_t> gaps);

  const SiteComponent* component_ = nullptr;
  const History* history_ = nullptr;
  const RecordLayout* layout_ = nullptr;
  size_t gaps_ = 0;
  double log_density_ = 0;
  std::vector<double> deviations_;
  std::vector<double> covariance_;
  std::vector<double> slopes_;
  std::vector<double> probabilities_;
  std::vector<double> inverse_;
  std::vector<double> target_;
  std::vector<double> spread_;
  std::vector<double> gains_;
  // One, of the history's levels alone, if it has those. A category follows the others linearly:
  // a discriminant would overstate their links, and turn after turn the fills would feed that.
  std::vector<Conditional> of_levels_;
};

}  // namespace fedmc::node
