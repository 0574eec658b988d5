#pragma once

#include <functional>
#include <future>
#include <vector>

namespace fedmc {

// Calls `work` with each share's number, all at once; or in turn, if no thread can be had.
inline void ForEachShare(size_t shares, const std::function<void(size_t)>& work) {
  std::vector<std::future<void>> helpers;
  for (size_t share = 1; share < shares; ++share) helpers.push_back(std::async(work, share));
  work(0);
  for (std::future<void>& helper : helpers) helper.get();
}

}  // namespace fedmc
