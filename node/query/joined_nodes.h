#pragma once

#include "node/local/staged_scorer.h"
#include "node/model/model.h"

namespace fedmc::node {

// A model and its entries as the fit saw them, where a codebook made them differ from the file's.
struct FittedNodes {
  Model model;  // with the sines of any angles as its last columns
  SparseColumns entries;
};

// The models of one or more nodes of a run, as one matrix.
struct JoinedNodes {
  // The columns of every node, in the order of the training file.
  Model model;
  // It has a column for each of the model's, which is empty unless its node's entries were loaded.
  SparseColumns entries;
  SparseColumns times;  // as in Table
  RecordNotes notes;
  bool has_entries = false;
  // For each node.
  std::vector<Path> folders;
  std::vector<Sheet> sheets;
  Stages stages;
  std::vector<Codebook> codebooks;
  // The catalogue's rows, as the first node's file had them. Empty if that is in their own order.
  std::vector<uint32_t> file_order;
  std::optional<FittedNodes> fitted;
};

// `folder` is a node's output folder or that of `fedmc run`.
StatusOr<JoinedNodes> JoinNodes(const Path& folder, bool with_entries, bool with_stages);

// Gives a sheet's row ids, which are among `own`, the spelling of `common`.
Sheet RespeltSheet(Sheet sheet, const FieldOrder& order, const Ids& own, const Ids& common);

}  // namespace fedmc::node
