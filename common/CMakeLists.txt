fedmc_library(fedmc_common
  SOURCES algebra/*.cc base/*.cc exchange/*.cc files/*.cc model/*.cc options/*.cc privacy/*.cc
          sums/*.cc time/*.cc tls/*.cc
  USES absl::cord absl::status absl::statusor absl::strings absl::time absl::flat_hash_map fmt::fmt
       spdlog::spdlog nlohmann_json::nlohmann_json yaml-cpp CLI11::CLI11 Eigen3::Eigen
       FastFloat::fast_float OpenSSL::SSL ZLIB::ZLIB PkgConfig::XXHASH Threads::Threads)
target_compile_definitions(fedmc_common PUBLIC EIGEN_DONT_PARALLELIZE)
set_source_files_properties(base/version.cc PROPERTIES
  COMPILE_DEFINITIONS FEDMC_VERSION="${PROJECT_VERSION}")

# A sanitizer has an operator new of its own.
add_library(fedmc_guarded INTERFACE)
if(NOT FEDMC_SANITIZE)
  target_sources(fedmc_guarded INTERFACE ${CMAKE_CURRENT_SOURCE_DIR}/allocation/operator_new.cc)
endif()

fedmc_library(fedmc_monitoring SOURCES monitoring/*.cc USES fedmc_common ${PROMETHEUS_CORE})

fedmc_library(fedmc_wire SOURCES wire/*.cc USES fedmc_common fedmc_proto PkgConfig::ZSTD)
