# Compiler settings, and the two helpers that every folder builds its targets with.

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
# So that a module of another language can link the libraries.
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
# No -march flag: the programs run on any x86-64 and choose their SIMD code at run time.
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -ftree-vectorize -DNDEBUG")

find_program(CCACHE ccache)
if(CCACHE)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CMAKE_COMMAND} -E env
      CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} CCACHE_NOHASHDIR=1 ${CCACHE})
endif()

add_compile_options(-fstack-protector-strong -fopenmp-simd -fno-semantic-interposition)
add_link_options(LINKER:--as-needed)
if(FEDMC_SANITIZE)
  add_compile_options(-fsanitize=${FEDMC_SANITIZE} -fno-sanitize-recover=all -g1 -O1)
  add_link_options(-fsanitize=${FEDMC_SANITIZE})
endif()
if(FEDMC_BUILD_FUZZER)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()

# Gives `target` the .cc files that match SOURCES, the project's warnings and the USES libraries.
function(fedmc_configure target)
  cmake_parse_arguments(ARG "" "" "SOURCES;USES" ${ARGN})
  file(GLOB sources CONFIGURE_DEPENDS ${ARG_SOURCES})
  get_target_property(type ${target} TYPE)
  if(type STREQUAL "STATIC_LIBRARY")
    list(FILTER sources EXCLUDE REGEX "/main\\.cc$")
  endif()
  target_sources(${target} PRIVATE ${sources})
  target_include_directories(${target} PUBLIC ${PROJECT_SOURCE_DIR})
  target_compile_options(${target} PRIVATE -Wall -Wextra $<$<BOOL:${FEDMC_WERROR}>:-Werror>)
  target_link_libraries(${target} PUBLIC ${ARG_USES})
endfunction()

function(fedmc_library target)
  add_library(${target} STATIC)
  fedmc_configure(${target} ${ARGN})
endfunction()

function(fedmc_program target)
  add_executable(${target})
  fedmc_configure(${target} ${ARGN})
endfunction()
