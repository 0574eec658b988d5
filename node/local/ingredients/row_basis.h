#pragma once

#include <array>
#include <span>

#include "node/local/ingredients/row_descriptions.h"
#include "node/local/ingredients/weights.h"

namespace fedmc::node {

inline constexpr std::array<std::string_view, 4> kBasisBlocks{"popularity", "who_rated_what",
                                                              kAttributes, kWords};

// What a node knows of the rows beside U, as fixed factors on which each column's residuals are
// regressed.
struct RowBasis {
  Matrix vectors = {};              // a row for each of the model's: a 1, and then the blocks
  std::vector<uint32_t> ends = {};  // of each of kBasisBlocks

  // `model` is a single node's, fitted to `entries`.
  static RowBasis Of(const Model& model, const SparseColumns& entries,
                     const RowDescriptions& descriptions);

  bool empty() const { return vectors.empty(); }

  // A line for each block: what a column's coefficients gain when that block joins those before it.
  Matrix Regress(std::span<const uint32_t> rows, std::span<const double> residuals) const;
  // The sum of those lines, each times its block's weight.
  static std::vector<double> Coefficients(const Matrix& gains, const Weights& weights);

  // Whether it suits a model of so many rows.
  bool Fits(size_t rows) const;
  void Persist(Archive& archive) {
    archive.Field("vectors", vectors);
    archive.Field("ends", ends);
  }
};

}  // namespace fedmc::node
