#include "server/run/forecast.h"

#include <algorithm>

namespace fedmc::server {
namespace {

// A round costs in proportion to its rank, and something besides.
double WorkAt(size_t rank) {
  constexpr double kBesides = 12;
  return static_cast<double>(rank) + kBesides;
}

}  // namespace

void Forecast::Observe(const RoundRecord& record, const std::vector<methods::Stretch>& outlook,
                       int rounds_since, int rounds_allowed) {
  constexpr double kFade = 0.85;
  // A stage that has overrun is taken to have this share of itself still to go.
  constexpr double kOverrun = 0.15;
  const double seconds =
      last_elapsed_ < 0 ? record.seconds : record.elapsed_seconds - last_elapsed_;
  last_elapsed_ = record.elapsed_seconds;
  seconds_ = kFade * seconds_ + seconds;
  work_ = kFade * work_ + WorkAt(record.rank);

  double spent = rounds_since;
  double allowed = rounds_allowed;
  double work_left = 0;
  for (const methods::Stretch& stretch : outlook) {
    const double planned = std::max(stretch.rounds, 0.0);
    const double rounds = std::min(std::max(planned - spent, kOverrun * planned), allowed);
    spent = std::max(spent - planned, 0.0);
    allowed -= rounds;
    work_left += rounds * WorkAt(stretch.rank > 0 ? stretch.rank : record.rank);
  }
  progress_.seconds_left = work_left * seconds_ / work_;
  // The bar covers what it lacks at the pace that would end it in time.
  progress_.share +=
      (1 - progress_.share) * seconds * ReciprocalOrZero(seconds + progress_.seconds_left);
}

}  // namespace fedmc::server
