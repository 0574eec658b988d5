#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/options/option.h"
#include "common/time/instants.h"
#include "node/data/codebook.h"
#include "node/input/event_weights.h"

namespace fedmc::node {

// As --timestamp, it turns the times off.
inline constexpr std::string_view kNoTimeField = "none";
// As --person, it makes every line a person of its own.
inline constexpr std::string_view kNoPersonField = "none";

// How to read a file. What is left empty is detected.
struct InputOptions {
  std::string layout;  // long, wide, grid, lists, baskets or mtx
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
  std::vector<std::string> keep = {};
  int skip = 0;
  int header_lines = 0;
  bool formatted = false;
  std::string codebook = {};
  std::string types = {};  // auto or off
  std::string person = {};
  std::vector<std::string> units = {};  // each as VARIABLE=UNIT
  // No flag sets it: the task is known to be ranking, so a file that could be pairs is.
  bool for_ranking = false;
  int threads = 0;  // nor this; 0 is every core
  // Nor these, which suit a text that was made from another format: its numbers have a decimal
  // point whatever its typed cells have, and its header may be no line of the file.
  bool stored_numbers = false;
  uint64_t first_line = 1;
  // Nor this: the variables that a codebook lists, for the words that are their levels.
  Codebook listed = {};

  // Those of them that reading can use.
  int Threads() const;
};

Options InputFlags(InputOptions* input);

}  // namespace fedmc::node
