find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 2.10 REQUIRED CONFIG)

# With this folder's parent on PYTHONPATH, the package runs from the build.
set(package ${CMAKE_CURRENT_BINARY_DIR}/fedmc)
file(MAKE_DIRECTORY ${package})
file(GLOB modules CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/fedmc fedmc/*.py fedmc/*.pyi fedmc/py.typed)
foreach(module IN LISTS modules)
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/fedmc/${module} ${package}/${module} SYMBOLIC)
endforeach()
file(CREATE_LINK ${CMAKE_RUNTIME_OUTPUT_DIRECTORY} ${package}/bin SYMBOLIC)

Python_add_library(fedmc-python MODULE WITH_SOABI)
fedmc_configure(fedmc-python SOURCES native/*.cc USES fedmc_local pybind11::headers)
set_target_properties(fedmc-python PROPERTIES
  OUTPUT_NAME _native LIBRARY_OUTPUT_DIRECTORY ${package} CXX_VISIBILITY_PRESET hidden)
target_link_options(fedmc-python PRIVATE LINKER:--exclude-libs,ALL)

# What setup.py adds to the modules in a wheel.
install(TARGETS fedmc-python DESTINATION . COMPONENT python EXCLUDE_FROM_ALL)
install(TARGETS fedmc fedmc-center fedmc-node DESTINATION bin COMPONENT python EXCLUDE_FROM_ALL)
