#pragma once

#include <memory>
#include "node/data/record_notes.h"
#include "node/families/table/record_layout.h"
#include "node/model/site_fit.h"

namespace fedmc::node {

// A longer history is cut into several, since the cost grows with the cube of its length.
inline constexpr size_t kMostVisits = 8;

// One person's records, one after the other. A cell is a place in that list.
struct History {
  struct Limit {
    uint32_t gap;  // among `gaps`
    Bounds bounds;
  };
  struct OpenCategory {
    uint32_t category;
    std::vector<uint32_t> gaps;
  };
  struct KnownCategory {
    uint32_t category;
    uint32_t level;
  };

  std::vector<uint32_t> columns = {};
  std::vector<double> cells = {};   // standardised; NaN in a gap
  std::vector<uint32_t> gaps = {};  // ascending: the cells that are missing or censored
  std::vector<Limit> limits = {};
  std::vector<OpenCategory> open = {};
  std::vector<KnownCategory> known = {};
  double share = 1;  // of its person
  bool is_empty = true;
  // The same in the layout's `level_places` alone, if it has an open category beside any other.
  std::shared_ptr<const History> of_levels = nullptr;

  size_t visits() const { return columns.size(); }
};

// For each column and place, the entry of `data` in `parts` as the fit sees it, or NaN. A category
// counts only where its level is one of the mixture's. `hidden_pairs` are as in Mixture.
Matrix ReadRecords(const RecordLayout& layout, const SparseColumns& data, PartRange parts,
                   std::span<const uint32_t> hidden_pairs = {});

// Leaves each person only their first entry in each of `rows`.
void DropRepeats(std::span<const uint32_t> rows, const RecordLayout& layout,
                 const RecordNotes& notes, Matrix& records);

// `rows` are the mixture's.
std::vector<History> HistoriesOf(const Matrix& records, const RecordNotes& notes,
                                 const RecordLayout& layout, const std::vector<uint32_t>& rows,
                                 const SiteFit& site);

}  // namespace fedmc::node
