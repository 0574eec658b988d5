#include "node/model/observed_ranges.h"

#include <fmt/format.h>

#include "common/base/extremes.h"

namespace fedmc::node {
namespace {

void Widen(std::span<const double> values, Bounds& bounds) {
  const auto [lowest, highest] = ExtremesOf(values);
  bounds = {std::min(bounds.lowest, lowest), std::max(bounds.highest, highest)};
}

}  // namespace

ObservedRanges::ObservedRanges(const Model& model, const SparseColumns& data)
    : side_(model.shared.treatment.units),
      lines_(side_ == Side::kRows      ? model.row_ids.size()
             : side_ == Side::kColumns ? data.columns()
                                       : 1,
             {INFINITY, -INFINITY}) {
  for (size_t k = 0; k < data.columns(); ++k) {
    const auto [begin, end] = data.Column(k);
    if (side_ != Side::kRows) {
      Widen({data.values.data() + begin, end - begin}, lines_[side_ == Side::kColumns ? k : 0]);
      continue;
    }
    for (uint64_t e = begin; e < end; ++e) {
      Bounds& line = lines_[data.rows[e]];
      line = {std::min(line.lowest, data.values[e]), std::max(line.highest, data.values[e])};
    }
  }
  for (Bounds& line : lines_) {
    if (line.lowest > line.highest) line = {};
  }
}

Bounds ObservedRanges::At(uint32_t row, uint32_t column) const {
  const uint32_t line = side_ == Side::kRows ? row : side_ == Side::kColumns ? column : 0;
  return line < lines_.size() ? lines_[line] : Bounds{};
}

std::optional<std::string> NegativeFills::Advice(const Model& model) const {
  constexpr double kWorthMentioning = 0.005;
  const double share = static_cast<double>(negative_) / std::max(static_cast<double>(fills_), 1.0);
  if (share < kWorthMentioning || !model.field_order.codebook.empty()) return std::nullopt;
  return fmt::format(
      "{:.1f}% of the imputed values are negative, where no observed value is; --clip observed "
      "keeps them in range{}",
      100 * share,
      model.shared.treatment.log
          ? ""
          : ", and a fit with --transform log suits counts and other skewed values");
}

}  // namespace fedmc::node
