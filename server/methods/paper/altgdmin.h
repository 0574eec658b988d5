#pragma once

#include "server/methods/paper/paper_method.h"

namespace fedmc {

// Algorithm 1 of the paper: exact least squares for B at the nodes, then
// U <- QR(U - eta (U B - Y) B') at the center.
class AltGdMin final : public PaperMethod {
 public:
  using PaperMethod::PaperMethod;

  Status Run(Federation& federation) override;

 private:
  // T, for sample splitting.
  StatusOr<uint32_t> SplitIterations() const;
};

}  // namespace fedmc
