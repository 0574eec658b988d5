#pragma once

#include <functional>
#include <string>

#include "common/files/file.h"

namespace fedmc::node {

// What a series tells one of its runs. A run on its own has the defaults.
struct RunTerms {
  Path series = {};
  std::string run_id = {};  // the only one to take part in
  bool is_private = false;
  bool is_refresh = false;     // then no entries stand in for a bad file
  int answered_elsewhere = 0;  // in the series' other runs
  // Why the job has refused the data file as it now is, if it has.
  std::string data_fault = {};
  // Called if the center was told that the model is saved whether or not it could be.
  std::function<void()> on_acknowledged = nullptr;
  std::function<bool()> inputs_changed = nullptr;
};

}  // namespace fedmc::node
