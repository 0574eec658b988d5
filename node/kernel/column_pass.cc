#include "node/kernel/column_pass.h"

#include <algorithm>

#include "node/kernel/simd_targets.h"

// Highway includes this file again for each target, and picks one at run time.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "node/kernel/column_pass.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "node/kernel/row_ops-inl.h"

HWY_BEFORE_NAMESPACE();
namespace fedmc::node::HWY_NAMESPACE {

size_t PaddedWidthOnTarget(size_t width) { return std::max<size_t>(VectorsFor(width), 1) * kLanes; }

}  // namespace fedmc::node::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fedmc::node {

HWY_EXPORT(PaddedWidthOnTarget);

size_t PaddedWidth(size_t width) { return HWY_DYNAMIC_DISPATCH(PaddedWidthOnTarget)(width); }

}  // namespace fedmc::node
#endif
