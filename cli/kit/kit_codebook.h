// The codebook that all the nodes of a kit have.
#pragma once

#include "common/files/file.h"
#include "node/data/codebook.h"

namespace fedmc::cli {

inline constexpr const char* kKitCodebookFile = "codebook.csv";

// Of a table of records. Every category must list its levels, since the parties share no draft.
StatusOr<node::Codebook> LoadKitCodebook(const Path& path);

// `rows`, then the codebook's other variables, and then the levels of all.
Ids CatalogueWith(const node::Codebook& codebook, Ids rows);

}  // namespace fedmc::cli
