#pragma once

#include "python/native/open_model.h"

namespace fedmc::python {

// Both are described in python/fedmc/_native.pyi.
py::bytearray Draw(const OpenModel& open, const Flags& flags, const py::function& show);
py::tuple ProbabilitiesOf(const OpenModel& open);

}  // namespace fedmc::python
