# Reading entries, and using a model. It needs neither gRPC nor the command line.
fedmc_library(fedmc_local
  SOURCES input/*.cc input/packed/*.cc kernel/*.cc model/*.cc objectives/*.cc ranking/*.cc
          screening/*.cc series/*.cc validation/*.cc
  USES fedmc_common PkgConfig::HWY PkgConfig::LIBARCHIVE EXPAT::EXPAT OpenMP::OpenMP_CXX)

fedmc_library(fedmc_node SOURCES daemon/*.cc privacy/*.cc
  USES fedmc_local fedmc_monitoring fedmc_wire)

fedmc_program(fedmc-node SOURCES main.cc USES fedmc_node fedmc_guarded)
