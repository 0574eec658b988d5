find_package(GTest REQUIRED)
find_library(RAPIDCHECK rapidcheck REQUIRED)

fedmc_program(fedmc-tests
  SOURCES common/*.cc node/*.cc server/*.cc fuzz/*.cc
  USES fedmc_bench fedmc_cli fedmc_server GTest::gmock_main ${RAPIDCHECK})
target_compile_definitions(fedmc-tests PRIVATE FEDMC_TESTS_DIR="${CMAKE_CURRENT_SOURCE_DIR}")

add_library(fedmc-test-module MODULE)
fedmc_configure(fedmc-test-module SOURCES module/*.cc USES fedmc_local)
