// Errors are absl::Status values in three families, one for each failing exit status.
#pragma once

#include <fmt/core.h>

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"

namespace fedmc {

using absl::OkStatus;
using absl::Status;
using absl::StatusOr;

// Bad usage, config or input. Exit status 2.
template <typename... Args>
Status InputError(fmt::format_string<Args...> format, Args&&... args) {
  return absl::InvalidArgumentError(fmt::format(format, std::forward<Args>(args)...));
}

// The federation failed. Exit status 3.
template <typename... Args>
Status FederationError(fmt::format_string<Args...> format, Args&&... args) {
  return absl::AbortedError(fmt::format(format, std::forward<Args>(args)...));
}

// The numbers failed. Exit status 4.
template <typename... Args>
Status NumericalError(fmt::format_string<Args...> format, Args&&... args) {
  return absl::OutOfRangeError(fmt::format(format, std::forward<Args>(args)...));
}

// A file could not be read or written: an input error that a retry may get past.
inline bool IsFileError(const Status& status) { return absl::IsNotFound(status); }
inline bool IsInputError(const Status& status) {
  return absl::IsInvalidArgument(status) || IsFileError(status);
}
inline bool IsNumericalError(const Status& status) { return absl::IsOutOfRange(status); }

inline int ExitStatus(const Status& status) {
  if (status.ok()) return 0;
  if (IsInputError(status)) return 2;
  return IsNumericalError(status) ? 4 : 3;
}

inline Status ErrorWithExitStatus(uint32_t exit_status, std::string_view message) {
  if (exit_status == 2) return InputError("{}", message);
  return exit_status == 4 ? NumericalError("{}", message) : FederationError("{}", message);
}

inline std::string Message(const Status& status) { return std::string(status.message()); }

// Puts "context: " before the message of an error, which keeps its reason.
Status WithContext(const Status& status, std::string_view context);

// Why an error is not the end: some caller looks for it, and takes another way. A reason never
// crosses the wire, and the error's family still gives the exit status.
enum class Reason {
  kOutOfRounds,       // the job's rounds are used up, or its privacy budget
  kNothingShared,     // every row is withheld
  kNoValues,          // the entries are mere interactions
  kSomeHoldNoValues,  // those of some nodes are
  kCohortChanged,     // since the rows were counted
  kKeysChanged,       // while the catalogue was being agreed
  kDataChanged,       // a node has come back with other data
  kSuperseded,        // a run of a series cannot go on, and a new one should take its place
  kNewRunBegun,       // the center has gone on to another run of a series
  kInputsChanged,     // a node left a run, to join it again with its files as they are now
  kDataRefused,       // a node left a run, to join it again with its last good entries
  kEmptyFile,         // it has no line of data
  kUnknownId,         // a query names an id for which the model has no answer
};

Status WithReason(Reason reason, Status error);
bool HasReason(const Status& status, Reason reason);

}  // namespace fedmc

#define RETURN_IF_ERROR(expression)                                              \
  do {                                                                           \
    if (::absl::Status failure_ = (expression); !failure_.ok()) return failure_; \
  } while (false)

#define FEDMC_CONCAT_INNER(a, b) a##b
#define FEDMC_CONCAT(a, b) FEDMC_CONCAT_INNER(a, b)
#define FEDMC_ASSIGN_OR_RETURN(result, target, expression) \
  auto result = (expression);                              \
  if (!result.ok()) return result.status();                \
  target = *std::move(result)
#define ASSIGN_OR_RETURN(target, expression) \
  FEDMC_ASSIGN_OR_RETURN(FEDMC_CONCAT(result_, __LINE__), target, expression)
