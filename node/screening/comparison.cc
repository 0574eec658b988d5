#include "node/screening/comparison.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "common/base/text.h"
#include "common/model/treatment.h"

namespace fedmc::node {

namespace {

// One variable that is "Glucose" here and "glucose" elsewhere. Among very many ids, two may differ
// so by chance.
std::optional<std::string> FindRespelling(const Ids& row_ids, const std::vector<uint64_t>& own,
                                          const std::vector<uint64_t>& others) {
  constexpr size_t kMostRows = 1000;
  const auto key = [&](size_t j) {
    std::string letters = Lowercase(row_ids[j]);
    std::erase_if(letters, [](char c) { return c == ' ' || c == '_'; });
    return letters;
  };
  std::map<std::string, size_t> only_there;
  for (size_t j = 0; j < own.size() && own.size() <= kMostRows; ++j) {
    if (own[j] == 0 && others[j] > 0) only_there[key(j)] = j;
  }
  for (size_t j = 0; j < own.size() && !only_there.empty(); ++j) {
    if (own[j] > 0 && others[j] == 0 && only_there.contains(key(j))) {
      return fmt::format(
          "it has {} where another party has {}, and those are two rows; spell them alike if they "
          "are one",
          Quote(row_ids[j]), Quote(row_ids[only_there[key(j)]]));
    }
  }
  return std::nullopt;
}

}  // namespace

double ValueMoments::Deviation() const {
  return static_cast<double>(
      std::sqrt(std::max(squares / count - sum / count * (sum / count), 0.0L)));
}

ValueMoments MomentsOf(const std::vector<double>& values, double origin) {
  ValueMoments moments;
  for (const double value : values) moments.Add(static_cast<long double>(value) - origin);
  return moments;
}

std::vector<ValueMoments> MomentsByRow(const SparseColumns& data, size_t rows) {
  std::vector<ValueMoments> moments(rows);
  for (uint64_t e = 0; e < data.entries(); ++e) moments[data.rows[e]].Add(data.values[e]);
  return moments;
}

std::optional<std::string> CompareRows(const Ids& row_ids, const std::vector<uint64_t>& own,
                                       const std::vector<uint64_t>& others) {
  // Even among long-tailed items, most entries are in the popular rows that every party has.
  constexpr double kFewEntries = 0.25;
  uint64_t entries = 0;
  uint64_t shared_entries = 0;
  uint64_t rows = 0;
  uint64_t shared_rows = 0;
  size_t only_here = SIZE_MAX;
  size_t only_there = SIZE_MAX;
  for (size_t j = 0; j < own.size(); ++j) {
    entries += own[j];
    rows += own[j] > 0 ? 1 : 0;
    if (own[j] > 0 && others[j] > 0) {
      shared_entries += own[j];
      ++shared_rows;
    } else if (own[j] + others[j] > 0) {
      size_t& first = own[j] > 0 ? only_here : only_there;
      first = std::min(first, j);
    }
  }
  if (static_cast<double>(shared_entries) >= kFewEntries * static_cast<double>(entries) ||
      only_there == SIZE_MAX)
    return FindRespelling(row_ids, own, others);
  return fmt::format(
      "{} with any other party, so joining can hardly help: it has {}, and they have {}. Are the "
      "ids spelt in another way? If the parties share the fields of their tables and own the "
      "lines, each needs --transpose",
      shared_rows == 0 ? std::string("no row is shared")
                       : fmt::format("only {} of {} rows are shared", shared_rows, rows),
      Quote(row_ids[only_here]), Quote(row_ids[only_there]));
}

std::optional<std::string> CompareValues(const ValueMoments& own, const ValueMoments& others,
                                         double origin) {
  constexpr double kFar = 4;  // as a ratio of spreads, or in spreads between the means
  constexpr double kFewest = 20;
  if (own.count < kFewest || others.count < kFewest) return std::nullopt;
  const auto [narrower, wider] = std::minmax({own.Deviation(), others.Deviation()});
  if (wider <= kFar * narrower && std::abs(own.Mean() - others.Mean()) <= kFar * wider)
    return std::nullopt;
  return fmt::format(
      "are far from the other parties': mean {:.4g} and standard deviation {:.4g}, against {:.4g} "
      "and {:.4g}. If they measure the same thing, check the units",
      origin + own.Mean(), own.Deviation(), origin + others.Mean(), others.Deviation());
}

std::optional<std::string> CompareEachRow(const Ids& row_ids, const std::vector<RowLevels>& rows,
                                          const Treatment& treatment) {
  constexpr double kFewest = 10;
  // Of the row's variance, the share that lies between this party and the others.
  constexpr double kMostBetween = 0.5;
  std::vector<std::string> far;
  for (size_t j = 0; j < rows.size(); ++j) {
    const RowLevels& row = rows[j];
    const double others = row.count - row.own_count;
    const double distance = (row.own_mean - row.mean) * ReciprocalOrZero(row.deviation);
    if (row.own_count < kFewest || others < kFewest ||
        row.own_count / others * distance * distance < kMostBetween)
      continue;
    far.push_back(fmt::format("{} (mean {:.4g}, against {:.4g} over all parties)",
                              Quote(row_ids[j]), treatment.Restore(row.own_mean),
                              treatment.Restore(row.mean)));
  }
  if (far.empty()) return std::nullopt;
  return fmt::format("are far from the other parties' in {}; check the units", JoinFirst(far));
}

}  // namespace fedmc::node
