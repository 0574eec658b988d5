#pragma once

#include <vector>

#include "common/model/shared_model.h"
#include "node/data/codebook.h"
#include "node/model/observed_ranges.h"

namespace fedmc::node {

inline constexpr uint32_t kNoPlace = UINT32_MAX;

// What a Mixture's variables are at a node. A place is a variable's number in the mixture.
struct RecordLayout {
  struct Category {
    std::vector<uint32_t> places = {};  // of its levels but the reference, which comes last
    uint32_t reference = kNoPlace;      // a row
    Matrix points = {};                 // for each level, its standardised numbers in those places
  };

  RecordLayout(const SharedModel& shared, const Ids& row_ids, const Codebook& codebook);

  size_t size() const { return category_of.size(); }

  std::vector<uint32_t> place_of_row;
  std::vector<Category> categories;
  std::vector<uint32_t> category_of;   // for each place, or kNoPlace
  std::vector<uint32_t> level_places;  // ascending: those that have a category
  // For each place, as the fit sees values: what it can be, and the values of one that has few.
  std::vector<Bounds> bounds;
  std::vector<std::vector<double>> few_values;
  double one;  // as the fit sees it in a level's row
};

}  // namespace fedmc::node
