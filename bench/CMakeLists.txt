# Nothing here is installed, or linked into a daemon.
fedmc_library(fedmc_bench SOURCES baselines/*.cc kernel/*.cc USES fedmc_alone fedmc_node)

if(FEDMC_BUILD_BENCH)
  find_package(benchmark REQUIRED)
  pkg_check_modules(OPENBLAS REQUIRED IMPORTED_TARGET openblas)
  fedmc_program(fedmc-baseline SOURCES baselines/main.cc USES fedmc_bench)
  fedmc_program(fedmc-kernel-bench SOURCES kernel/main.cc
    USES fedmc_bench benchmark::benchmark PkgConfig::OPENBLAS)
endif()
