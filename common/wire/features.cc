#include "common/wire/features.h"

#include <fmt/ranges.h>

#include <algorithm>

#include "common/base/text.h"
#include "common/base/version.h"

namespace fedmc {
namespace {

// The one release that does not tell its version.
constexpr std::string_view kSilentRelease = "1.0.0";
constexpr int kVersionParts = 3;

static_assert(OnTheWire(Feature::kTreatedValues) == v1::TREATED_VALUES &&
              OnTheWire(Feature::kWithheldRows) == v1::WITHHELD_ROWS &&
              OnTheWire(Feature::kNoisySums) == v1::NOISY_SUMS &&
              OnTheWire(Feature::kOrderedRows) == v1::ORDERED_ROWS &&
              OnTheWire(Feature::kRanking) == v1::RANKING &&
              OnTheWire(Feature::kMixtures) == v1::MIXTURES &&
              OnTheWire(Feature::kHeldChanges) == v1::HELD_CHANGES &&
              OnTheWire(Feature::kNoisyRanking) == v1::NOISY_RANKING);

std::string VersionOf(const v1::Release& release) {
  if (release.version().empty()) return std::string(kSilentRelease);
  return fmt::format("{}", fmt::join(Vetted(release).version(), "."));
}

std::string_view CostOfLacking(v1::Feature feature) {
  switch (feature) {
    case v1::PACKED_NUMBERS:
      return "every number takes 8 bytes";
    case v1::VARIANCE_RULE:
      return "U's variances travel whole";
    case v1::TREATED_VALUES:
      return "all values share one unit, outliers keep their pull, and no node can calibrate its "
             "intervals";
    case v1::WITHHELD_ROWS:
      return "rare rows cannot be withheld";
    case v1::NOISY_SUMS:
      return "there can be no differential privacy";
    case v1::ORDERED_ROWS:
      return "the order of the rows cannot be used";
    case v1::RANKING:
      return "there can be no ranking task";
    case v1::HEARTBEATS:
      return "a slow link may be taken for a dead one";
    case v1::AGREED_ROWS:
      return "the catalogue must be given";
    case v1::WITHDRAWAL:
      return "a node that cannot take part may cost the whole join_timeout";
    case v1::MIXTURES:
      return "a table gets no mixture model and no site offsets";
    case v1::RANK_LIMITS:
      return "the rank may be more than a policy allows for so many columns";
    case v1::HELD_CHANGES:
      return "a series cannot make small changes wait";
    case v1::NOISY_RANKING:
      return "there can be no ranking with differential privacy";
    case v1::COMPACT_ROUNDS:
      return "rounds take up to three times the bytes";
    default:
      return "the run does without it";
  }
}

}  // namespace

Features OwnFeatures() {
  Features features;
  for (int number = v1::Feature_MIN + 1; number <= v1::Feature_MAX; ++number)
    features.insert(static_cast<v1::Feature>(number));
  return features;
}

v1::Release OwnRelease() {
  v1::Release release;
  for (const std::string& part : SplitList(ProgramVersion(), '.'))
    release.add_version(ParseNumber<uint32_t>(part).value_or(0));
  for (const v1::Feature feature : OwnFeatures()) release.add_features(feature);
  return release;
}

Features SharedWith(const v1::Release& other) {
  Features features = OwnFeatures();
  std::erase_if(features, [&](v1::Feature feature) {
    return std::count(other.features().begin(), other.features().end(), feature) == 0;
  });
  return features;
}

v1::Release Vetted(const v1::Release& release) {
  v1::Release vetted;
  for (int i = 0; i < std::min(release.version_size(), kVersionParts); ++i)
    vetted.add_version(release.version(i));
  for (const v1::Feature feature : SharedWith(release)) vetted.add_features(feature);
  return vetted;
}

std::string DescribeFeatureOff(v1::Feature feature, std::string_view party,
                               const v1::Release& release) {
  return fmt::format("the feature {} is off, so {}: {} runs fedmc {}, which lacks it",
                     Lowercase(v1::Feature_Name(feature)), CostOfLacking(feature), party,
                     VersionOf(release));
}

std::string DescribeFeatureNeeded(v1::Feature feature, std::string_view name,
                                  const v1::Release& release) {
  return fmt::format(
      "this run needs the feature {}, and node {} runs fedmc {}, which lacks it; upgrade that node",
      Lowercase(v1::Feature_Name(feature)), name, VersionOf(release));
}

}  // namespace fedmc
