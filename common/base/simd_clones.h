#pragma once

// Compiles a function of plain loops for AVX-512, AVX2 and the baseline, and picks one at load
// time. Sanitizers start too late for that choice.
#if defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__) && \
    !defined(__SANITIZE_ADDRESS__)
#define FEDMC_SIMD_CLONES \
  __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define FEDMC_SIMD_CLONES
#endif

namespace fedmc {

// Whether the clone that runs has 32 registers of eight doubles.
inline bool HasWideRegisters() {
#if defined(__x86_64__)
  return __builtin_cpu_supports("avx512f") != 0;
#else
  return false;
#endif
}

}  // namespace fedmc
