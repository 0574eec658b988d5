#include "server/resume/journal.h"

#include <algorithm>

#include "common/base/log.h"
#include "common/exchange/digest.h"
#include "common/sums/short_numbers.h"

namespace fedmc::server {
namespace {

constexpr std::array<std::string_view, kBlocks.size()> kBlockNames{"rows", "curvature", "moments"};
// A scalar is stored by its place in the answer. These are the names of the first places.
constexpr std::array<std::string_view, 28> kPlaceNames{"entries",
                                                       "columns",
                                                       "value_sum",
                                                       "absolute_sum",
                                                       "squared_error",
                                                       "penalty",
                                                       "uncertainty",
                                                       "test_entries",
                                                       "test_squared_error",
                                                       "nodes",
                                                       "excess",
                                                       "plain_squared_error",
                                                       "plain_test_squared_error",
                                                       "test_under_eighth",
                                                       "test_under_quarter",
                                                       "test_under_half",
                                                       "test_under_one",
                                                       "test_under_two",
                                                       "test_under_four",
                                                       "spread_entries",
                                                       "log_spread",
                                                       "log_spread_squares",
                                                       "interpolated_error",
                                                       "plain_interpolated_error",
                                                       "listed_columns",
                                                       "ndcg",
                                                       "compared_ndcg",
                                                       "popular_ndcg"};

void PersistScalars(Archive& archive, std::vector<double>& scalars) {
  scalars.resize(std::max(scalars.size(), kPlaceNames.size()));
  for (size_t i = 0; i < kPlaceNames.size(); ++i) archive.Field(kPlaceNames[i], scalars[i]);
  std::vector<double> later(scalars.begin() + kPlaceNames.size(), scalars.end());
  if (archive.loading() || !later.empty()) archive.Field("later_scalars", later);
  if (archive.loading()) scalars.insert(scalars.end(), later.begin(), later.end());
}

Path PagePath(const Path& folder, int32_t page) { return folder / fmt::format("{:06}.bin", page); }

}  // namespace

Journal::Journal(methods::Federation& nodes, Path folder, Bookmark bookmark)
    : nodes_(nodes),
      folder_(std::move(folder)),
      bookmark_(std::move(bookmark)),
      round_(bookmark_.round),
      unread_pages_(bookmark_.pages.begin(), bookmark_.pages.end()) {}

void Journal::Persist(Archive& archive, std::deque<Entry>& entries) {
  std::vector<int32_t> rounds;
  for (const Entry& entry : entries) rounds.push_back(entry.round);
  archive.Field("rounds", rounds);
  entries.resize(rounds.size());
  for (size_t i = 0; i < rounds.size(); ++i) {
    Entry& entry = entries[i];
    entry.round = rounds[i];
    archive.Group(std::to_string(entry.round), [&] {
      // Under a name of its own, so that a release which knows no short rows finds no total.
      if (archive.loading() || entry.short_rows.empty()) archive.Field("request", entry.request);
      if (archive.loading() || !entry.short_rows.empty()) {
        archive.Field("short_request", entry.request);
        archive.Field("short_rows", entry.short_rows);
      }
      for (size_t b = 0; b < kBlocks.size(); ++b)
        archive.Field(kBlockNames[b], entry.blocks.*kBlocks[b]);
      PersistScalars(archive, entry.scalars);
    });
  }
}

std::optional<Journal::Entry> Journal::Recall(uint64_t request) {
  while (!unread_.empty() || !unread_pages_.empty()) {
    if (unread_.empty()) {
      const Status read = LoadArchive(PagePath(folder_, unread_pages_.front()), kJournalFormat,
                                      [&](Archive& archive) { Persist(archive, unread_); });
      unread_pages_.pop_front();
      if (read.ok()) continue;
      fedmc::Warn("{}; its rounds will be run again", Message(read));
      unread_.clear();
      continue;
    }
    Entry entry = std::move(unread_.front());
    unread_.pop_front();
    if (entry.round > round_ && entry.request == request) return entry;
  }
  return std::nullopt;
}

StatusOr<Sums> Journal::Sum(const Request& request, const methods::RoundNote& note) {
  const uint64_t digest = DigestOf(request);
  std::optional<Entry> entry = Recall(digest);
  const std::vector<Scalar> scalars = request.Layout().scalars;
  recalled_ = entry && entry->scalars.size() >= scalars.size();
  if (recalled_) {
    round_ = entry->round;
    for (size_t i = 0; i < scalars.size(); ++i) scalars[i].In(entry->blocks) = entry->scalars[i];
    if (const size_t width = entry->blocks.rows.columns();
        width > 0 && !entry->short_rows.empty()) {
      Matrix& rows = entry->blocks.rows = Matrix::Unset(entry->short_rows.size() / width, width);
      UnpackShort(entry->short_rows, rows.cells());
    }
    return std::move(entry->blocks);
  }
  ASSIGN_OR_RETURN(Sums sums, nodes_.Sum(request, note));
  round_ = nodes_.round();
  Entry& kept = unwritten_.emplace_back(Entry{digest,
                                              round_,
                                              {},
                                              {},
                                              sums.rows.size() < Grain::kFewestCells
                                                  ? std::vector<uint16_t>()
                                                  : PackShort(sums.rows.cells())});
  kept.blocks = {kept.short_rows.empty() ? sums.rows : Matrix(0, sums.rows.columns()),
                 sums.curvature, sums.moments};
  for (const Scalar& scalar : scalars) kept.scalars.push_back(scalar.Of(sums));
  unwritten_bytes_ +=
      kept.blocks.rows.size() * sizeof(double) + kept.short_rows.size() * sizeof(uint16_t);
  return sums;
}

void Journal::Report(double loss, double gradient_norm) {
  if (!recalled_) nodes_.Report(loss, gradient_norm);
}

void Journal::Remark(std::string_view event, const std::string& message, Severity severity) {
  if (!recalled_) nodes_.Remark(event, message, severity);
}

void Journal::Keep(const methods::Snapshot& snapshot) {
  bookmark_.snapshot = snapshot;
  bookmark_.round = round_;
  std::erase_if(bookmark_.pages, [&](int32_t page) { return page <= round_; });
  unwritten_.clear();
  unwritten_bytes_ = 0;
}

Status Journal::Spill() {
  if (unwritten_.empty()) return OkStatus();
  RETURN_IF_ERROR(MakeFolder(folder_));
  RETURN_IF_ERROR(SaveArchive(PagePath(folder_, round_), kJournalFormat,
                              [&](Archive& archive) { Persist(archive, unwritten_); }));
  bookmark_.pages.push_back(round_);
  unwritten_.clear();
  unwritten_bytes_ = 0;
  return OkStatus();
}

StatusOr<Bookmark> Journal::Write() {
  RETURN_IF_ERROR(Spill());
  return bookmark_;
}

void PruneJournal(const Path& folder, const Bookmark& bookmark) {
  std::error_code ignored;  // a page that stays behind does no harm
  for (const auto& file : std::filesystem::directory_iterator(folder, ignored)) {
    const auto is_this = [&](int32_t page) { return PagePath(folder, page) == file.path(); };
    if (std::none_of(bookmark.pages.begin(), bookmark.pages.end(), is_this))
      std::filesystem::remove(file.path(), ignored);
  }
  if (bookmark.pages.empty()) std::filesystem::remove(folder, ignored);
}

}  // namespace fedmc::server
