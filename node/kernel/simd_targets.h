// Include before any Highway header. The targets are AVX-512, AVX2, SSE4 and plain x86-64.
#pragma once

#define HWY_DISABLED_TARGETS HWY_SSSE3
