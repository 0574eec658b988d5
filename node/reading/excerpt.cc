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

StatusOr<std::string> TakeExcerpt(TextSource& source, const std::vector<uint64_t>& wanted,
                                  uint64_t first_line) {
  constexpr size_t kRunBytes = size_t{4} << 10U;
  constexpr size_t kMostRunsRead = size_t{1} << 18U;
  const uint64_t last_wanted = wanted.empty() ? 0 : std::ranges::max(wanted);
  KeptRuns runs;
  std::string run;
  uint64_t run_line = first_line;
  uint64_t line = first_line;
  bool quoted = false;
  char previous = 0;
  for (std::string text; runs.offered() < kMostRunsRead || run_line <= last_wanted; text.clear()) {
    ASSIGN_OR_RETURN(const bool more, source.ReadMore(text));
    for (const char c : text) {
      const bool new_line = previous == '\n' || (previous == '\r' && c != '\n');
      line += new_line ? 1 : 0;
      // A quote that is never closed is a mark of inches.
      if (new_line && run.size() >= (quoted ? 16 : 1) * kRunBytes) {
        runs.Offer(std::exchange(run, {}), std::ranges::any_of(wanted, [&](uint64_t one) {
                     return one >= run_line && one < line;
                   }));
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

}  // namespace fedmc::node
