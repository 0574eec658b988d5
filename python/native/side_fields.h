// The times and the kinds of event of a long frame's lines, under the rules of the reader of files.
#pragma once

#include "python/native/calls.h"

namespace fedmc::python {

void BindSideFields(py::module_& module);

}  // namespace fedmc::python
