#include "node/model/forgetting.h"

#include "common/algebra/linear_algebra.h"
#include "node/data/sparse_products.h"

namespace fedmc::node {

void StepBack(const SparseColumns& all, const SparseColumns& pulls,
              const std::vector<RowStiffness>& rows, Model& model) {
  SharedModel& shared = model.shared;
  if (shared.width() == 0 || all.entries() == 0) return;
  Matrix design = model.b;
  std::vector<double> shares;
  for (size_t k = 0; k < design.rows(); ++k) {
    if (shared.offsets) design.row(k).back() = 1;
    shares.push_back(static_cast<double>(all.Column(k).size()) /
                     static_cast<double>(all.entries()));
  }
  Matrix weighted = design;
  ScaleRows(shares, weighted);
  const Eigensystem usual = SymmetricEigensystem(InnerProducts(weighted, design));
  Matrix steps = Multiply(SumsOfRows(Transposed(pulls, rows.size()), design), usual.vectors);
  for (size_t j = 0; j < rows.size(); ++j) {
    for (size_t c = 0; c < steps.columns(); ++c)
      steps(j, c) *= ReciprocalOrZero(rows[j].mass * usual.values[c] + rows[j].ridge);
  }
  AddScaled(-1, Multiply(steps, Transpose(usual.vectors)), shared.u);
}

}  // namespace fedmc::node
