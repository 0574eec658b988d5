#include "server/transport/scale_tracker.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "common/algebra/linear_algebra.h"

namespace fedmc::server {
namespace {

constexpr int kAimedBits = 46;
constexpr int kFewestBits = 22;
constexpr int kWildestSwing = 8;
constexpr double kCalmingInARound = 0.125;
// A repeat costs a round, so sums that fall this many digits short are still taken.
constexpr int kShortfall = 4;

// A flattened sum has room for its peak to grow so many times: within a descent, and elsewhere.
constexpr double kSteadyRoom = 1.75;
constexpr double kRoom = 4;
// With no earlier peak: each node's, in steps.
constexpr double kRoomAtFirst = 1000;
constexpr int kFewestFlatLanes = 3;
// It is asked for again if its steps are this many times the wanted ones, and a node's peak is
// under so many of them.
constexpr double kCoarsestStep = 4;
constexpr double kFewestSteps = 16;

double PeakOf(const Matrix& matrix) {
  double peak = 0;
  for (const ColumnSize& column : MeasureColumns(matrix)) peak = std::max(peak, column.peak);
  return peak;
}

size_t KindOf(Magnitude magnitude) { return static_cast<size_t>(magnitude); }
size_t FirstSlot(Magnitude magnitude) { return KindOf(magnitude) * kBlocks.size(); }

int Bounded(int exponent) { return std::clamp(exponent, -kMaxUnitExponent, kMaxUnitExponent); }
int ExponentFor(double peak) { return Bounded(std::ilogb(peak) - kAimedBits); }

// The digits of the summed peaks. They add up over the nodes, where the total need not.
int WantedBits(const Request& request, size_t nodes) {
  return request.precision.summed + static_cast<int>(std::bit_width(nodes)) - 1;
}

}  // namespace

bool ScaleTracker::IsSteady(const Request& request) const {
  return request.Is<GradientAsk>() && static_cast<int>(request.model.width()) == steady_width_;
}

int ScaleTracker::Doubt(const Request& request) const {
  const Magnitude magnitude = request.Layout().magnitude;
  if (measured_[KindOf(magnitude)] == 0) return 12;
  // A random probe draws a far smaller product than one that has been iterated.
  if (magnitude == Magnitude::kProduct) return 7;
  return std::max(IsSteady(request) ? 1 : 3, static_cast<int>(swing_));
}

// The lanes are as wide as it takes to hold the expected peak in the wanted steps, and the steps
// are then fitted to the lanes.
void ScaleTracker::PlanFlattening(const Request& request, size_t nodes, Units& units) const {
  const double last = flat_peaks_[KindOf(request.Layout().magnitude)];
  const double wanted_step = request.precision.summed_step;
  const double room =
      last == 0 ? kRoomAtFirst * static_cast<double>(nodes)
                : last / wanted_step * (request.precision.summed_is_steady ? kSteadyRoom : kRoom);
  const auto count = static_cast<double>(nodes);
  // Each node rounds, and so must do with a finer step.
  const double bits = 1 + std::log2(room * std::sqrt(count) + count);
  units.row_lanes =
      std::clamp(static_cast<int>(std::lround(64 / bits - 0.25)), kFewestFlatLanes, kMostFlatLanes);
  while (std::ldexp(1.0, LaneBits(units.row_lanes) - 1) < 2 * count) --units.row_lanes;
  const double step = room / (std::ldexp(1.0, LaneBits(units.row_lanes) - 1) - count / 2);
  const Grain& wanted = request.precision.summed_grain;
  const std::vector<bool> withheld = request.model.withholding.Marks(wanted.rows.size());
  for (size_t j = 0; j < withheld.size(); ++j) {
    if (!withheld[j]) units.grain.rows.push_back(wanted.rows[j]);
  }
  units.grain.columns = wanted.columns;
  units.stretch = step * wanted_step;
  units.exponents[0] = 0;
}

bool ScaleTracker::AcceptFlat(const Request& request, const Units& units, double peak,
                              size_t nodes) {
  const double step = units.stretch;
  flat_peaks_[KindOf(request.Layout().magnitude)] =
      std::max(peak * step, request.precision.summed_step);
  const bool too_coarse = step > kCoarsestStep * request.precision.summed_step &&
                          peak < kFewestSteps * static_cast<double>(nodes);
  return units.Holds(0, peak, nodes) && !too_coarse;
}

Units ScaleTracker::UnitsFor(const Request& request, size_t nodes, bool packed, bool flat) const {
  const SumsLayout layout = request.Layout();
  const Magnitude magnitude = layout.magnitude;
  if (magnitude == Magnitude::kClipped) return NoisyUnits();
  Units units{.scalars = layout.scalars};
  if (magnitude == Magnitude::kCounts) return units;  // they are whole numbers
  std::copy_n(&exponents_[FirstSlot(magnitude)], kBlocks.size(), units.exponents.begin());
  if (!packed) return units;
  if (flat && request.SharedRows() * layout.row_width >= Grain::kFewestCells &&
      request.precision.summed_grain.Fits(request.model.u.rows(), layout.row_width)) {
    PlanFlattening(request, nodes, units);
    if (units.StretchedGrain().Fits(request.SharedRows(), layout.row_width)) return units;
    return UnitsFor(request, nodes, packed);
  }

  const int wanted = WantedBits(request, nodes);
  constexpr int kSign = 1;
  units.row_lanes =
      LanesFor(request.SharedRows() * layout.row_width, wanted + 2 * Doubt(request) + kSign);
  if (units.row_lanes == 1) return units;
  const int peak_bits = (wanted + LaneBits(units.row_lanes) - kSign) / 2;
  units.exponents[0] = Bounded(units.exponents[0] + kAimedBits + 1 - peak_bits);
  return units;
}

bool ScaleTracker::Accept(const Request& request, const Units& units, const Peaks& peaks,
                          const Sums& sums) {
  const Magnitude magnitude = request.Layout().magnitude;
  if (magnitude == Magnitude::kClipped ||
      request.Is<CountAsk, ChangesAsk, ListScoresAsk, PairCountsAsk>())
    return true;
  const bool flat = !units.grain.empty();
  if (IsSteady(request) && peaks[0] > 0 && !flat) {
    const int change = ExponentFor(peaks[0]) - exponents_[FirstSlot(magnitude)];
    swing_ = std::max<double>(std::min(std::abs(change), kWildestSwing), swing_ - kCalmingInARound);
  }
  steady_width_ = request.Is<GradientAsk>() ? static_cast<int32_t>(request.model.width()) : -1;
  if (request.Is<CensusAsk>()) {
    // Values are standardised from here on, so the count of entries foretells the sums.
    const double entries = std::max(sums.entries, 1.0);
    for (size_t slot = 0; slot < exponents_.size(); ++slot) {
      const bool signs_cancel = slot % kBlocks.size() == 0 && slot != FirstSlot(Magnitude::kSpread);
      exponents_[slot] = ExponentFor(16 * (signs_cancel ? std::sqrt(entries) : entries));
    }
    measured_.assign(measured_.size(), 0);
    return true;
  }
  const auto nodes = static_cast<size_t>(sums.nodes);
  measured_[KindOf(magnitude)] = 1;
  bool accepted = !flat || AcceptFlat(request, units, peaks[0], nodes);
  // A later total may not be flattened, and its unit follows this one's size.
  if (const double peak = flat && accepted ? PeakOf(sums.rows) : 0; peak > 0)
    exponents_[FirstSlot(magnitude)] = ExponentFor(peak);
  for (size_t i = flat ? 1 : 0; i < peaks.size(); ++i) {
    if (!(peaks[i] > 0)) continue;
    const int fewest_bits = units.LanesOf(i) == 1
                                ? kFewestBits
                                : std::min(WantedBits(request, nodes) - kShortfall, kFewestBits);
    const bool too_coarse = std::ilogb(peaks[i]) - units.exponents[i] < fewest_bits &&
                            units.exponents[i] > -kMaxUnitExponent;
    accepted = accepted && units.Holds(i, peaks[i], nodes) && !too_coarse;
    exponents_[FirstSlot(magnitude) + i] = ExponentFor(peaks[i]);
  }
  return accepted;
}

void ScaleTracker::Persist(Archive& archive) {
  archive.Field("exponents", exponents_);
  // A file may know fewer kinds. Those that it lacks start from a guess that a repeat corrects.
  if (exponents_.size() < 2 * kBlocks.size()) archive.Reject("exponents");
  exponents_.resize(kKinds * kBlocks.size());
  if (archive.version() == 1) return;
  archive.Field("measured", measured_);
  measured_.resize(kKinds);
  archive.Field("steady_width", steady_width_);
  archive.Field("swing", swing_);
  archive.Field("flat_peaks", flat_peaks_);
  flat_peaks_.resize(kKinds);
}

}  // namespace fedmc::server
