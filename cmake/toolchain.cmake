# Compiler settings, and the helpers that every folder builds its targets with.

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
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 13)
  # These see faults in copies of empty vectors and of empty optionals, where there are none.
  add_compile_options(-Wno-array-bounds -Wno-maybe-uninitialized)
endif()
add_link_options(LINKER:--as-needed)
if(FEDMC_SANITIZE)
  add_compile_options(-fsanitize=${FEDMC_SANITIZE} -fno-sanitize-recover=all -g1 -O1)
  add_link_options(-fsanitize=${FEDMC_SANITIZE})
endif()
if(FEDMC_BUILD_FUZZER)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()

# Parsing the libraries' headers is most of the work, for the compiler and for clang-tidy, so a
# folder's files are compiled as one. Highway's files include themselves, and must stay alone.
function(fedmc_group_by_folder target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${FEDMC_UNITY} UNITY_BUILD_MODE GROUP)
  foreach(source IN LISTS ARGN)
    file(STRINGS ${source} includes_itself REGEX "^#define HWY_TARGET_INCLUDE")
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME group)
    if(NOT includes_itself)
      set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
    endif()
  endforeach()
endfunction()

# Gives `target` the .cc files that match SOURCES, the project's warnings and the USES libraries.
function(fedmc_configure target)
  cmake_parse_arguments(ARG "" "" "SOURCES;USES" ${ARGN})
  file(GLOB sources CONFIGURE_DEPENDS ${ARG_SOURCES})
  get_target_property(type ${target} TYPE)
  if(type STREQUAL "STATIC_LIBRARY")
    list(FILTER sources EXCLUDE REGEX "/main\\.cc$")
  endif()
  target_sources(${target} PRIVATE ${sources})
  fedmc_group_by_folder(${target} ${sources})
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
