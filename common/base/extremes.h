#pragma once

#include <span>
#include <utility>

namespace fedmc {

// The lowest and the highest of finite values. Of none, infinity and its negative.
std::pair<double, double> ExtremesOf(std::span<const double> values);

}  // namespace fedmc
