// What a paper should say of each imputed variable.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cli/gain/gain.h"
#include "node/query/predictor.h"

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

// For each variable of a node's table of records. `predictor` must have its entries. `compared` is
// as in Gain, and is empty if the run held nothing out.
StatusOr<std::vector<VariableDiagnostics>> DiagnoseVariables(
    const node::Predictor& predictor, const std::vector<ComparedCell>& compared);

}  // namespace fedmc::cli
