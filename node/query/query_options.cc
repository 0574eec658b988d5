#include "node/query/query_options.h"

#include <cmath>

#include "common/base/log.h"
#include "common/base/text.h"

namespace fedmc::node {
namespace {

Status SetClip(const std::string& text, QueryOptions& options) {
  options.clip_observed = text == "observed";
  if (options.clip_observed) return OkStatus();
  const auto range = ParseRange(text);
  if (!range) return InputError("must be two numbers, the lower first, as in 0.5,5; or observed");
  options.clip = {range->first, range->second};
  return OkStatus();
}

}  // namespace

Option ClipFlag(QueryOptions* options) {
  return {"clip", "LO,HI|observed",
          "Keep predictions within this range, or within that of the entries",
          [options](const std::string& text) { return SetClip(text, *options); }};
}

Option IntervalFlag(QueryOptions* options) {
  return {"interval", "LEVEL",
          "Add the fields low,high: a prediction interval with this coverage, such as 0.9",
          [options](const std::string& text) {
            options->interval = ParseNumber<double>(text).value_or(0);
            if (options->interval > 0 && options->interval < 1) return OkStatus();
            return InputError("must be a share between 0 and 1, as in 0.9");
          }};
}

ValueRange ClipRange(const QueryOptions& options, const Predictor& predictor) {
  const std::string_view note = predictor.family().traits().note_on_clipping;
  if (!note.empty() && (options.clip_observed || std::isfinite(options.clip.lowest) ||
                        std::isfinite(options.clip.highest)))
    Warn("{}", note);
  if (options.clip_observed) return {.observed = RangesSeenBy(predictor)};
  return {options.clip.lowest, options.clip.highest};
}

StatusOr<std::unique_ptr<const Intervals>> OpenIntervals(const QueryOptions& options,
                                                         const Predictor& predictor) {
  if (options.interval == 0) return nullptr;
  return Intervals::Calibrate(predictor, options.interval);
}

}  // namespace fedmc::node
