#include "node/reading/excerpt.h"

#include <algorithm>
#include <utility>

namespace fedmc::node {
namespace {

constexpr size_t kExcerptBytes = size_t{2} << 20U;

// Keeps the first runs, and every so many of the others, ever fewer as more come.
class KeptRuns {
 public:
  void Offer(std::string text, bool wanted) {
    constexpr size_t kFirstRuns = 32;
    const size_t number = offered_++;
    const bool pinned = wanted || number < kFirstRuns;
    if (!pinned && number % stride_ != 0) return;
    bytes_ += pinned ? 0 : text.size();
    runs_.push_back({pinned ? 0 : number, std::move(text)});
    if (bytes_ <= kExcerptBytes) return;
    stride_ *= 2;
    std::erase_if(runs_, [&](const Run& run) {
      if (run.number % stride_ != 0) bytes_ -= run.text.size();
      return run.number % stride_ != 0;
    });
  }

  size_t offered() const { return offered_; }

  std::string Text() const {
    std::string text;
    for (const Run& run : runs_) text += run.text;
    return text;
  }

 private:
  struct Run {
    size_t number;  // 0 if it stays whatever the stride
    std::string text;
  };

  std::vector<Run> runs_;
  size_t offered_ = 0;
  size_t stride_ = 1;
  size_t bytes_ = 0;
};

}  // namespace

StatusOr<std::string> TakeExcerpt(TextSource& source, const WantedLines& wanted,
                                  uint64_t first_line) {
  constexpr size_t kRunBytes = size_t{4} << 10U;
  constexpr size_t kMostRunsRead = size_t{1} << 18U;
  const uint64_t last_wanted = wanted.lines.empty() ? 0 : wanted.lines.back();
  KeptRuns runs;
  std::string run;
  uint64_t run_line = first_line;
  uint64_t line = first_line;
  bool quoted = false;
  char previous = 0;
  for (std::string text;
       (runs.offered() < kMostRunsRead && !wanted.alone) || run_line <= last_wanted; text.clear()) {
    ASSIGN_OR_RETURN(const bool more, source.ReadMore(text));
    for (const char c : text) {
      const bool new_line = previous == '\n' || (previous == '\r' && c != '\n');
      line += new_line ? 1 : 0;
      // A quote that is never closed is a mark of inches.
      const bool singly = wanted.alone && runs.offered() > 0;
      if (new_line && run.size() >= (quoted ? 16 * kRunBytes : singly ? 0 : kRunBytes)) {
        const auto next = std::ranges::lower_bound(wanted.lines, run_line);
        const bool is_wanted = next != wanted.lines.end() && *next < line;
        if (is_wanted || !singly) runs.Offer(run, is_wanted);
        run.clear();
        run_line = line;
        quoted = false;
      }
      quoted = quoted != (c == '"');
      run += previous = c;
    }
    if (run.size() > kExcerptBytes) return "";
    if (more) continue;
    runs.Offer(std::move(run), /*wanted=*/true);
    break;
  }
  return runs.Text();
}

WantedLines LinesOfSomeRows(const EntryList& list, size_t rows) {
  constexpr uint64_t kEntries = 10'000;
  const uint64_t stride = list.size() / kEntries;
  if (stride < 2) return {};
  // Few rows cannot be thinned, so cells are.
  const uint64_t per_column = rows >= 10 * stride ? 0 : 7919;
  WantedLines wanted{{}, /*alone=*/true};
  for (uint64_t i = 0; i < list.size() && wanted.lines.size() < 2 * kEntries; ++i) {
    if ((list[i].row + per_column * list[i].column) % stride == 0)
      wanted.lines.push_back(list.LineOf(i));
  }
  return wanted;
}

}  // namespace fedmc::node
