# Reading entries, and using a model. It needs neither gRPC nor the command line.
fedmc_library(fedmc_local
  SOURCES data/*.cc families/*.cc families/*/*.cc input/*.cc input/packed/*.cc kernel/*.cc
          lists/*.cc local/*.cc local/ingredients/*.cc model/*.cc query/*.cc reading/*.cc
          screening/*.cc time/*.cc validation/*.cc variables/*.cc
  USES fedmc_common PkgConfig::HWY PkgConfig::LIBARCHIVE PkgConfig::UTF8PROC EXPAT::EXPAT
       ${READSTAT} OpenMP::OpenMP_CXX)

# What a node fits with no center: a method on its own entries, its local stage, a refresh, and
# what measures its exposure.
fedmc_library(fedmc_alone SOURCES alone/*.cc exposure/*.cc local/learning/*.cc upkeep/*.cc
  USES fedmc_local fedmc_methods)

fedmc_library(fedmc_node SOURCES daemon/*.cc privacy/*.cc
  USES fedmc_alone fedmc_monitoring fedmc_wire)

fedmc_program(fedmc-node SOURCES main.cc USES fedmc_node fedmc_guarded)
