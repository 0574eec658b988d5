#pragma once

#include <cstdint>
#include <deque>
#include <vector>

#include "common/files/file.h"
#include "methods/seam/snapshot.h"

namespace fedmc::server {

// Of totals that a journal holds in memory.
inline constexpr size_t kMostUnwrittenBytes = size_t{128} << 20U;

// The place that a fit resumes from.
struct Bookmark {
  methods::Snapshot snapshot;
  int32_t round = 0;  // the last before the snapshot
  // The files that hold the totals since, each named by its last round.
  std::vector<int32_t> pages = {};
};

// Makes any method resumable. A method is a function of the totals that it is given, so the
// journal keeps its last snapshot and the totals since, and after a restart hands those back
// before it asks the nodes again.
//
// A total is handed back only for the very request that it answered. Another release or processor
// may ask something else; from there on the nodes answer, and only those rounds are lost.
class Journal final : public methods::Federation {
 public:
  // Pages are in `folder`. `nodes` must outlive the journal.
  Journal(methods::Federation& nodes, Path folder, Bookmark bookmark);

  StatusOr<Sums> Sum(const Request& request, const methods::RoundNote& note) override;
  void Report(double loss, double gradient_norm) override;
  void Remark(std::string_view event, const std::string& message, Severity severity) override;
  void Keep(const methods::Snapshot& snapshot) override;
  bool Offers(Feature feature) const override { return nodes_.Offers(feature); }
  int round() const override { return round_; }

  const Bookmark& bookmark() const { return bookmark_; }

  // The size of the totals that are only in memory.
  size_t unwritten_bytes() const { return unwritten_bytes_; }
  // Writes those as a page, durably.
  Status Spill();
  // The same. The result leads back to the present.
  StatusOr<Bookmark> Write();

 private:
  struct Entry {
    uint64_t request = 0;  // its digest
    int32_t round = 0;
    Sums blocks;
    std::vector<double> scalars;  // in the order of the request's layout
    // If they lose nothing, these stand for the cells of `blocks.rows`, which then has no rows.
    std::vector<uint16_t> short_rows = {};
  };

  static void Persist(Archive& archive, std::deque<Entry>& entries);
  std::optional<Entry> Recall(uint64_t request);

  methods::Federation& nodes_;
  Path folder_;
  Bookmark bookmark_;
  int round_;
  bool recalled_ = false;  // the last total came from a page
  std::deque<int32_t> unread_pages_;
  std::deque<Entry> unread_;
  std::deque<Entry> unwritten_;
  size_t unwritten_bytes_ = 0;
};

// Removes the pages in `folder` that `bookmark` does not need. Call it once that is saved.
void PruneJournal(const Path& folder, const Bookmark& bookmark);

}  // namespace fedmc::server
