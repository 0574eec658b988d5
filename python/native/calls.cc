#include "python/native/calls.h"

#include <omp.h>

#include <algorithm>

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/options/command.h"

namespace fedmc::python {

Status SetFlags(const Options& options, const Flags& flags) {
  for (const auto& flag : flags) {
    const auto option = std::ranges::find(options, flag.first, &Option::name);
    if (option == options.end()) return InputError("there is no option --{} here", flag.first);
    RETURN_IF_ERROR(SetAsFlag(*option, flag.second));
  }
  return OkStatus();
}

void RunUnlocked(const std::function<Status()>& work) {
  Status status;
  std::vector<std::string> warnings;
  {
    const py::gil_scoped_release unlocked;
    const GatheredWarnings gathered;
    status = work();
    warnings = gathered.messages();
    // OpenMP's idle threads would leave a forked child, as of multiprocessing, waiting for ever.
    omp_pause_resource_all(omp_pause_soft);
  }
  if (status.ok() && warnings.empty()) return;
  py::module_::import("fedmc._errors")
      .attr("report")(warnings, ExitStatus(status), Printable(Message(status)));
}

bool Pulse::Beat(size_t done, size_t total) {
  constexpr double kSecondsBetween = 0.1;
  if (since_beat_.Seconds() < kSecondsBetween) return true;
  const py::gil_scoped_acquire locked;
  try {
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    show_(done, total);
  } catch (const py::error_already_set&) {
    raised_ = std::current_exception();
  }
  since_beat_ = {};
  return !raised_;
}

void Pulse::Rethrow() const {
  if (raised_) std::rethrow_exception(raised_);
}

}  // namespace fedmc::python
