#pragma once

#include "server/methods/paper/paper_method.h"

namespace fedmc {

// The private form of alternating minimisation. The nodes solve for B and hold it while the
// center takes ten gradient steps towards the least-squares U.
class AltMin final : public PaperMethod {
 public:
  using PaperMethod::PaperMethod;

  Status Run(Federation& federation) override;
  void Persist(Archive& archive) override;

 private:
  int inner_step_ = 0;
};

}  // namespace fedmc
