#include "node/families/values/column_noise.h"

#include <algorithm>
#include <cmath>

#include "common/model/shared_model.h"

namespace fedmc::node {
namespace {

constexpr double kTolerance = 1e-7;
constexpr int kHalvings = 32;  // of the logarithm of a weight, to well within that
// The formulas have a kink for a column with no gap.
constexpr double kFullest = 0.999;

}  // namespace

ColumnNoise::ColumnNoise(double entries, double rows, double noise)
    : entries_(entries), share_(std::min(entries / rows, kFullest)), noise_(noise) {}

// The smaller root g of g (1 + (1 - g) doubt) = share, over the share.
double ColumnNoise::DiscountAt(double doubt) const {
  return 2 / (1 + doubt + std::sqrt((1 + doubt) * (1 + doubt) - 4 * doubt * share_));
}

bool ColumnNoise::Update(const ColumnEvidence& evidence) {
  const double error = std::max(evidence.error, 0.0) / noise_ + kWeightPriorEntries;
  const double left = entries_ + kWeightPriorEntries - evidence.freedom;
  const auto doubt_at = [&](double weight) {
    return weight * evidence.doubt_of_fit + evidence.doubt_of_doubt;
  };
  // The expected weighted error rises with the weight, and must come to what is left.
  double high = std::max(left, kTolerance) / error;
  double low = high * kTolerance;
  for (int halving = 0; halving < kHalvings; ++halving) {
    const double middle = std::sqrt(low) * std::sqrt(high);
    const double doubt = doubt_at(middle);
    (middle * error + entries_ * DiscountAt(doubt) * doubt > left ? high : low) = middle;
  }
  const double discount = DiscountAt(doubt_at(high));
  if (!(std::abs(high / weight_ - 1) + std::abs(discount / discount_ - 1) > kTolerance))
    return false;
  weight_ = high;
  doubt_ = doubt_at(high);
  discount_ = discount;
  return true;
}

double ColumnNoise::Loss() const {
  const double of_discount =
      -std::log(discount_) -
      (1 - share_) / share_ * std::log((1 - share_ * discount_) / (1 - share_));
  return noise_ * (entries_ * of_discount + kWeightPriorEntries * weight_ -
                   (entries_ + kWeightPriorEntries) * std::log(weight_));
}

}  // namespace fedmc::node
