fedmc_library(fedmc_cli
  SOURCES commands/*/*.cc examples/*.cc gain/*.cc http/*.cc kit/*.cc launch/*.cc logs/*.cc
    output/*.cc report/*.cc serve/*.cc
  USES fedmc_node fedmc_alone Boost::headers)

file(READ serve/openapi.json openapi)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS serve/openapi.json)
configure_file(serve/openapi.h.in ${PROJECT_BINARY_DIR}/generated/cli/serve/openapi.h @ONLY)
target_include_directories(fedmc_cli PRIVATE ${PROJECT_BINARY_DIR}/generated)

fedmc_program(fedmc SOURCES main.cc USES fedmc_cli fedmc_guarded)
