fedmc_library(fedmc_server SOURCES resume/*.cc run/*.cc transport/*.cc
  USES fedmc_methods fedmc_monitoring fedmc_wire ${GRPC_REFLECTION} PkgConfig::MICROHTTPD)

fedmc_program(fedmc-center SOURCES main.cc USES fedmc_server fedmc_guarded)
