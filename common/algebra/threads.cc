#include "common/algebra/threads.h"

#include <algorithm>
#include <atomic>

#include "common/base/shares.h"

namespace fedmc {
namespace {

std::atomic<size_t> algebra_threads = 1;

}  // namespace

void SetAlgebraThreads(int threads) { algebra_threads = std::max(threads, 1); }

void ForEachPart(size_t parts, double flops, const std::function<void(size_t)>& work) {
  constexpr double kFlopsWorthAThread = 5e7;
  const auto worthwhile = static_cast<size_t>(flops / kFlopsWorthAThread) + 1;
  std::atomic<size_t> next = 0;
  ForEachShare(std::min({algebra_threads.load(), worthwhile, std::max<size_t>(parts, 1)}),
               [&](size_t /*share*/) {
                 for (size_t part = next++; part < parts; part = next++) work(part);
               });
}

}  // namespace fedmc
