// What every call from Python into the library needs.
#pragma once

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <exception>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "common/base/stopwatch.h"
#include "common/options/option.h"

namespace fedmc::python {

namespace py = pybind11;

// Names without their dashes, and values, as on the command line.
using Flags = std::vector<std::pair<std::string, std::string>>;

Status SetFlags(const Options& options, const Flags& flags);

// Runs `work` without the GIL. What it warns of becomes Python's warnings, and its failure an
// exception.
void RunUnlocked(const std::function<Status()>& work);

// Lets a loop that runs without the GIL show its progress, and be interrupted.
class Pulse {
 public:
  // `show` is called with what is done and with the total. It must outlive the pulse.
  explicit Pulse(const py::function& show) : show_(show) {}

  // False once Python has raised something, such as KeyboardInterrupt.
  bool Beat(size_t done, size_t total);
  // Throws that.
  void Rethrow() const;

 private:
  const py::function& show_;
  Stopwatch since_beat_;
  std::exception_ptr raised_;
};

// A view of an array, through the buffer protocol: unlike NumPy's own, it is the same in every
// version of NumPy. Make and destroy it with the GIL.
template <typename T>
class Borrowed {
 public:
  explicit Borrowed(const py::buffer& array) : info_(array.request(!std::is_const_v<T>)) {
    if (info_.ndim != 1 ||
        info_.format != py::format_descriptor<std::remove_const_t<T>>::format() ||
        (info_.size > 1 && info_.strides[0] != sizeof(T)))
      throw py::type_error("expected a flat, contiguous array of another type");
  }

  std::span<T> span() const {
    return {static_cast<T*>(info_.ptr), static_cast<size_t>(info_.size)};
  }

 private:
  py::buffer_info info_;
};

// For numpy.frombuffer.
template <typename Range>
py::bytearray Copied(const Range& numbers) {
  const auto bytes = std::as_bytes(std::span(numbers));
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

}  // namespace fedmc::python
