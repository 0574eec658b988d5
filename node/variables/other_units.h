// A site's values in another unit than the codebook's.
#pragma once

#include "node/input/entry_list.h"

namespace fedmc::node {

struct OtherUnit {
  std::string name;
  double factor = 1;
  double shift = 0;
};

// Of a codebook's field, as in "mmol/L=18.016|F=0.5556:-17.78". Empty if it is not of that form.
std::optional<std::vector<OtherUnit>> ParseOtherUnits(const std::string& text);

// Sets the conversion of each variable that `table` has in one of its other units: the one that
// --units names, or else the one that brings most values within the bounds.
Status ChooseUnits(const InputOptions& options, const Table& table, Codebook& codebook,
                   ReadReport& report);

}  // namespace fedmc::node
