fedmc_program(fedmc-fuzzer SOURCES fuzz_target.cc USES fedmc_local -fsanitize=fuzzer)
