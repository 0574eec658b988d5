#pragma once

#include "methods/seam/federation.h"

namespace fedmc::methods {

// Passes all but Sum on to another federation.
class ForwardingFederation : public Federation {
 public:
  explicit ForwardingFederation(Federation& inner) : inner_(inner) {}

  void Report(double loss, double gradient_norm) final { inner_.Report(loss, gradient_norm); }
  void Remark(std::string_view event, const std::string& message, Severity severity) final {
    inner_.Remark(event, message, severity);
  }
  void Keep(const Snapshot& snapshot) final { inner_.Keep(snapshot); }
  bool Offers(Feature feature) const final { return inner_.Offers(feature); }
  int round() const final { return inner_.round(); }

 protected:
  Federation& inner() { return inner_; }

 private:
  Federation& inner_;
};

}  // namespace fedmc::methods
