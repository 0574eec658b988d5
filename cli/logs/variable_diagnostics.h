// What a paper should say of each imputed variable.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "common/files/file.h"

namespace fedmc::cli {

struct VariableDiagnostics {
  std::string name;
  std::string type;
  bool unmeasured = false;
  double missing = 0;   // the share of the records
  double censored = 0;  // likewise
  // On the held-out entries: RMSEs on the fitted scale; or for a category with no order, the shares
  // that are wrong, where the mean is the commonest level.
  size_t held_out = 0;
  bool counts_wrong = false;
  double error = 0;
  double alone_error = 0;
  double mean_error = 0;
  std::optional<double> coverage = std::nullopt;  // of the 90% intervals
  // Ascending: the measured values, and those of several imputations.
  std::vector<double> observed = {};
  std::vector<double> imputed = {};
  std::vector<std::pair<double, std::string>> levels = {};  // of a category: each code and its name
};

// Of the node whose folder it is, for each variable of its file. Empty unless that holds a model of
// a table of records, and its entries. It fits the node's entries alone, as `fedmc gain` does.
StatusOr<std::vector<VariableDiagnostics>> DiagnoseVariables(const Path& folder);

}  // namespace fedmc::cli
