// Decides what the fields of a delimited file mean. docs/input.md gives the rules.
#pragma once

#include <string>
#include <vector>

#include <array>
#include "common/base/status.h"
#include "node/input/input_options.h"
#include "node/input/sample.h"
#include "node/input/table.h"

namespace fedmc::node {

struct Layout {
  bool wide = false;
  bool header = false;
  // Wide: whether the first field of a line is its row id.
  bool row_ids = false;
  // Wide: nothing but unrepeated row ids spoke against a long file, so a repeat reopens the
  // question.
  // Long: nothing said which of its many fields to use.
  bool guessed = false;
  // Long: the positions of the row, the column and, but in pairs, the value.
  std::vector<uint32_t> positions = {};
  // Wide: a field of line numbers stands before the row ids.
  bool index = false;
  // Wide: the row ids are times, a few of which may repeat.
  bool dated_lines = false;
  // Long: the header or an option said which field is the row.
  bool named = false;
  // Long: people's purchases or clicks, so a line that names nobody is a guest's.
  bool of_people = false;
  std::vector<std::string> warnings = {};
  // Long: all the fields of each role that has several. Its position is that of the first.
  std::array<std::vector<uint32_t>, 3> joined = {};

  std::vector<uint32_t> FieldsOf(size_t role) const {
    return joined[role].empty() ? std::vector{positions[role]} : joined[role];
  }
  // Of all roles.
  std::vector<uint32_t> UsedFields() const {
    std::vector<uint32_t> fields;
    for (size_t role = 0; role < positions.size(); ++role) {
      for (const uint32_t field : FieldsOf(role)) fields.push_back(field);
    }
    return fields;
  }
};

// What the caller knows beyond the options.
struct LayoutHints {
  FieldOrder training;   // how the model's training file was read
  bool queries = false;  // a record needs no value
  bool trained = false;  // whether there is a model
};

// Those of --events, or else the training file's.
inline const EventWeights& EventsOf(const InputOptions& options, const LayoutHints& hints) {
  return options.events.empty() ? hints.training.events : options.events;
}

// Whether the first record names the fields of a table.
bool HasHeader(const Sample& sample, const InputOptions& options);

// Refuses a file that could be read two ways, naming the option that settles it.
StatusOr<Layout> DecideLayout(const Sample& sample, const InputOptions& options,
                              const LayoutHints& hints);

}  // namespace fedmc::node
