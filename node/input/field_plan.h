// What to do with each field of a delimited file: its layout, once the options and the fields that
// hold no values have been allowed for.
#pragma once

#include "node/input/layout.h"
#include "node/input/side_fields.h"

namespace fedmc::node {

struct FieldPlan {
  // Its positions are those of the file.
  Layout layout;
  // Those that make a line's row id, joined by spaces. None in a grid.
  std::vector<uint32_t> id_fields;
  std::vector<uint32_t> value_fields = {};  // of a wide table
  // Whether the matrix alone would not show how the table stood.
  bool rearranged = false;
  // As in FieldOrder.
  std::vector<std::string> ignored_names = {};
  std::vector<std::string> id_names = {};
  std::vector<std::string> warnings = {};
  std::vector<uint32_t> ignored_fields = {};
  SideFields side = {};                       // of a long file
  std::vector<uint32_t> unused_numbers = {};  // its fields of quantities that have no role
};

StatusOr<FieldPlan> PlanFields(const Sample& sample, const InputOptions& options,
                               const LayoutHints& hints);

// All that the user should be told of a plan, its guesses included.
std::vector<std::string> WarningsOf(const FieldPlan& plan, const Sample& sample,
                                    const InputOptions& options, const LayoutHints& hints);

}  // namespace fedmc::node
