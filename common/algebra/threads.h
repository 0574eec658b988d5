#pragma once

#include <cstddef>
#include <functional>

namespace fedmc {

// How many threads the largest products of this process may use; 1 at first. No result depends on
// it.
void SetAlgebraThreads(int threads);

// Calls `work` with each number below `parts`, on several threads if they come to so many `flops`
// that it pays.
void ForEachPart(size_t parts, double flops, const std::function<void(size_t)>& work);

}  // namespace fedmc
