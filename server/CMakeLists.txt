fedmc_library(fedmc_methods
  SOURCES descent/*.cc methods/*.cc methods/paper/*.cc methods/accelerated/*.cc
          methods/private/*.cc methods/ranking/*.cc objectives/*.cc time/*.cc
  USES fedmc_common)

fedmc_library(fedmc_server SOURCES resume/*.cc run/*.cc transport/*.cc
  USES fedmc_methods fedmc_monitoring fedmc_wire ${GRPC_REFLECTION} PkgConfig::MICROHTTPD)

fedmc_program(fedmc-center SOURCES main.cc USES fedmc_server fedmc_guarded)
