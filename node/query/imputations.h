#pragma once

#include "common/options/option.h"
#include "node/query/intervals.h"

namespace fedmc::node {

inline constexpr std::string_view kNotForInference =
    "a single imputation is a best guess, and is not for inference: estimates from it are biased, "
    "and their intervals are too narrow. --draws 20 gives multiple imputations";

struct DrawOptions {
  int draws = 0;
  uint64_t seed = 1;
};

Options DrawFlags(DrawOptions* options);

// Multiple imputation: random completions of the table, which vary with the noise and with the
// doubt about the model. Thread-safe.
class Imputations {
 public:
  // `predictor` must have its entries.
  static StatusOr<Imputations> Open(const Predictor& predictor, uint64_t seed);

  // A predictor whose answers in the table's gaps are those of one completion, numbered from 1.
  Predictor Numbered(int number) const;

 private:
  Imputations(Predictor predictor, std::shared_ptr<const Intervals> intervals, uint64_t seed)
      : predictor_(std::move(predictor)), intervals_(std::move(intervals)), seed_(seed) {}

  void SampleLevels(const DrawKey& key, uint32_t column, DrawnTable& draw) const;

  Predictor predictor_;
  std::shared_ptr<const Intervals> intervals_;
  uint64_t seed_;
};

}  // namespace fedmc::node
