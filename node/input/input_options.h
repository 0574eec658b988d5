#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/options/option.h"
#include "common/time/instants.h"
#include "node/input/event_weights.h"

namespace fedmc::node {

// As --timestamp, it turns the times off.
inline constexpr std::string_view kNoTimeField = "none";

// How to read a file. What is left empty is detected.
struct InputOptions {
  std::string layout;  // long, wide, grid or mtx
  std::vector<std::string> fields;
  std::vector<std::string> missing;
  std::string duplicates;  // last, mean, sum or error
  std::string delimiter;   // a name, as in --help
  std::string decimal;     // point or comma
  std::string header;      // yes or no
  std::string encoding;
  bool spreadsheet = false;
  bool transpose = false;
  std::vector<std::string> ignore = {};
  std::vector<std::string> id_fields = {};
  std::string sheet = {};
  std::string member = {};
  TimeReading dates = TimeReading::kNone;
  std::string timestamp = {};
  EventWeights events = {};
  std::string event_field = {};
  // No flag sets it: the task is known to be ranking, so a file that could be pairs is.
  bool for_ranking = false;
  int threads = 0;  // nor this; 0 is every core

  // Those of them that reading can use.
  int Threads() const;
};

Options InputFlags(InputOptions* input);

}  // namespace fedmc::node
