#pragma once

#include <string>

#include "common/sums/shared_model.h"
#include "node/input/table.h"

namespace fedmc {

// What a node ends a run with. It holds no entries.
struct Model {
  std::string run_id;
  std::string method;
  Ids row_ids;
  Ids column_ids;
  SharedModel shared;
  Matrix b;  // a row of shared.width() coefficients for each column
  FieldOrder field_order;

  void Persist(Archive& archive);
};

// Refuses a model that is not finite.
Status SaveModel(const Path& path, Model& model);
StatusOr<Model> LoadModel(const Path& path);

}  // namespace fedmc
