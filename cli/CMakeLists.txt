fedmc_library(fedmc_cli SOURCES commands/*/*.cc gain/*.cc kit/*.cc launch/*.cc logs/*.cc output/*.cc
  USES fedmc_node fedmc_alone)

fedmc_program(fedmc SOURCES main.cc USES fedmc_cli fedmc_guarded)
