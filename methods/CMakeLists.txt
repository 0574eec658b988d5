fedmc_library(fedmc_methods SOURCES *.cc */*.cc USES fedmc_common)
