#include "node/data/latest_entries.h"

#include <algorithm>
#include <cmath>
#include <span>

#include "common/exchange/request.h"

namespace fedmc::node {
namespace {

constexpr double kLatestShare = 1.0 / kHoldOutParts;

double StartOfLatest(std::vector<double> times) {
  const auto place = times.begin() +
                     static_cast<ptrdiff_t>((1 - kLatestShare) * static_cast<double>(times.size()));
  std::ranges::nth_element(times, place);
  return *place;
}

struct Cover {
  double entries = 0;
  double of_newcomers = 0;  // in columns that would be left with none
};

Cover CoverOf(const SparseColumns& firsts, const std::vector<double>& cuts) {
  Cover cover;
  for (size_t k = 0; k < cuts.size(); ++k) {
    const std::span times(firsts.values.data() + firsts.starts[k], firsts.Column(k).size());
    const auto held = std::ranges::count_if(times, [&](double time) { return time >= cuts[k]; });
    cover.entries += static_cast<double>(held);
    if (held == std::ssize(times)) cover.of_newcomers += static_cast<double>(held);
  }
  return cover;
}

// Entries of one time stay together, and a column keeps half of its entries at least.
std::vector<double> CutEachColumn(const SparseColumns& firsts) {
  std::vector<double> cuts(firsts.columns(), INFINITY);
  for (size_t k = 0; k < cuts.size(); ++k) {
    std::vector<double> times(firsts.values.data() + firsts.starts[k],
                              firsts.values.data() + firsts.starts[k + 1]);
    // Short columns give an entry in turn, so that all together give a tenth.
    const size_t count = (times.size() + k % kHoldOutParts) / kHoldOutParts;
    if (count == 0) continue;
    std::ranges::sort(times);
    const double cut = times[times.size() - count];
    if (2 * (std::ranges::lower_bound(times, cut) - times.begin()) >= std::ssize(times))
      cuts[k] = cut;
  }
  return cuts;
}

}  // namespace

LatestEntries::LatestEntries(const SparseColumns& times, size_t entries) : times_(times) {
  if (times.entries() == 0) return;
  const SparseColumns firsts = times.FirstOfEachCell();
  if (2 * firsts.entries() < entries) return;
  const auto tenth = static_cast<double>(entries) * kLatestShare;
  const auto suits = [&](const Cover& cover) {
    return cover.entries > tenth / 4 && cover.entries < 2.5 * tenth;
  };
  cuts_.assign(firsts.columns(), StartOfLatest(firsts.values));
  // On a rating site, most of any period is the first visit of new users, whom no model knows.
  if (const Cover cover = CoverOf(firsts, cuts_);
      suits(cover) && 2 * cover.of_newcomers < cover.entries)
    return;
  cuts_ = CutEachColumn(firsts);
  if (!suits(CoverOf(firsts, cuts_))) cuts_.clear();
}

double PresentOf(std::vector<double> times) {
  constexpr size_t kLinesToAStray = 200;
  const auto present = times.end() - 1 - static_cast<ptrdiff_t>(times.size() / kLinesToAStray);
  std::nth_element(times.begin(), present, times.end());
  return *present;
}

double LengthOfLatestPeriod(const SparseColumns& times) {
  if (times.entries() == 0) return 0;
  const double end = PresentOf(times.values);
  const double length = end - StartOfLatest(times.values);
  // The times may be as coarse as months.
  return length > 0 ? length : kLatestShare * (end - std::ranges::min(times.values));
}

}  // namespace fedmc::node
