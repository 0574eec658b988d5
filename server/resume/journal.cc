#include "server/resume/journal.h"

#include <algorithm>

#include "common/base/bytes.h"
#include "common/base/log.h"
#include "common/files/checksum.h"

namespace fedmc {
namespace {

Path PagePath(const Path& folder, int32_t page) { return folder / fmt::format("{:06}.bin", page); }

}  // namespace

uint64_t DigestOf(const Request& request) {
  Checksum checksum;
  const auto add = [&](std::span<const double> numbers) {
    checksum.Add(BytesOf(numbers.size()));
    checksum.Add(BytesOf(numbers));
  };
  const SharedModel& model = request.model;
  const Split& split = request.split;
  checksum.Add(BytesOf(std::array<uint64_t, 13>{
      static_cast<uint64_t>(request.ask), static_cast<uint64_t>(request.objective), model.u.rows(),
      model.offsets, request.second_moments, request.held_version.value_or(UINT32_MAX), split.parts,
      split.solve.begin, split.solve.end, split.score.begin, split.score.end, split.test.begin,
      split.test.end}));
  add(std::array{model.shift, model.scale, model.noise, request.column_radius});
  add(model.ridge);
  for (const Matrix* matrix : {&model.u, &model.variance, &request.probe, &request.mixing})
    add(matrix->cells());
  if (const auto& rule = model.variance_rule) {
    for (const auto* numbers : {&rule->counts, &rule->mean_squares, &rule->ridges}) add(*numbers);
  }
  if (model.withholding.min_columns > 1) {
    checksum.Add(BytesOf(model.withholding.min_columns));
    checksum.Add(BytesOf(model.withholding.rows));
  }
  if (const NoisyTerms& terms = request.noisy; request.IsNoisy()) {
    add(std::array{terms.multiplier, terms.lowest, terms.highest, terms.statistics_share,
                   terms.deviation, terms.factor_gain, terms.statistics_gain});
  }
  if (request.IsPlain()) return checksum.Value();
  const Treatment& treatment = model.treatment;
  checksum.Add(BytesOf(std::array<int32_t, 5>{
      treatment.screened, treatment.log, static_cast<int32_t>(treatment.units),
      static_cast<int32_t>(model.weighted), request.review}));
  add({&model.cap, 1});
  for (const auto* numbers : {&treatment.row_levels, &treatment.row_spreads, &model.row_weights})
    add(*numbers);
  if (treatment.ordered) checksum.Add(BytesOf(treatment.ordered));
  if (const Ranking& ranking = model.ranking; treatment.ranked) {
    add(std::array{ranking.ridge, ranking.unobserved});
    add(ranking.popularity);
  }
  if (const Timing& timing = model.timing; model.IsTimed()) {
    add(timing.shape);
    for (const Shape& shape : request.shapes) add(shape);
    add(timing.doubt.cells());
  }
  return checksum.Value();
}

Journal::Journal(Federation& nodes, Path folder, Bookmark bookmark)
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
      archive.Field("request", entry.request);
      for (size_t b = 0; b < kBlocks.size(); ++b)
        archive.Field(kBlockNames[b], entry.sums.*kBlocks[b]);
      for (size_t s = 0; s < kScalars.size(); ++s)
        archive.Field(kScalarNames[s], entry.sums.*kScalars[s]);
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

StatusOr<Sums> Journal::Sum(const Request& request, const RoundNote& note) {
  const uint64_t digest = DigestOf(request);
  std::optional<Entry> entry = Recall(digest);
  recalled_ = entry.has_value();
  if (recalled_) {
    round_ = entry->round;
    return std::move(entry->sums);
  }
  ASSIGN_OR_RETURN(Sums sums, nodes_.Sum(request, note));
  round_ = nodes_.round();
  unwritten_.push_back({digest, round_, sums});
  unwritten_bytes_ += sums.rows.size() * sizeof(double);
  return sums;
}

void Journal::Report(double loss, double gradient_norm) {
  if (!recalled_) nodes_.Report(loss, gradient_norm);
}

void Journal::Remark(std::string_view event, const std::string& message, Severity severity) {
  if (!recalled_) nodes_.Remark(event, message, severity);
}

void Journal::Keep(const Snapshot& snapshot) {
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

}  // namespace fedmc
