// Include before any Highway header. The targets are AVX-512, AVX2, SSE4 and plain x86-64, or NEON.
// SVE is off: its vectors have no size, so the loops could not keep arrays of them.
#pragma once

#define HWY_DISABLED_TARGETS (HWY_SSSE3 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128)
