#include "node/families/private/private_family.h"

#include "node/families/private/left_out.h"
#include "node/families/private/value_parts.h"
#include "node/families/values/findings.h"

namespace fedmc::node {
namespace {

SparseColumns EntriesWithinRange(Workspace& work, const Model& model) {
  SparseColumns data = work.entries.For(model.shared.treatment, 1);
  KeepWithinRange(model, data);
  return data;
}

}  // namespace

bool PrivateFamily::Answers(const Request& request) const {
  return request.Is<NoisyCountAsk, NoisyGradientAsk>();
}

bool PrivateFamily::Owns(const Model& model) const {
  // Release 1.1.0 stored no range.
  return !model.value_range.empty() || (model.method == "private" && model.shared.offsets);
}

StatusOr<Sums> PrivateFamily::Answer(const Request& request, const Request& /*as_sent*/,
                                     Workspace& work) const {
  return ClippedSums(request, PartOfValues, work);
}

void PrivateFamily::Fit(Workspace& work, Model& model) const {
  // Rows fitted here would put this node's exact entries into a U that is said to be private.
  model.shared.withholding = {};
  FitTo(EntriesWithinRange(work, model), work.kernel, model);
}

std::vector<Finding> PrivateFamily::CompareWithPeers(Workspace& /*work*/,
                                                     const Model& /*model*/) const {
  return {};  // the noisy mean and spread are no measure of the others' values
}

Inspection PrivateFamily::Inspect(Workspace& work, const Model& model) const {
  const SparseColumns fitted = EntriesWithinRange(work, model);
  Inspection found{InspectFit(*this, model, work.entries, fitted, {})};
  if (fitted.entries() == 0) return found;
  const HeldOutErrors errors = LeaveEachOut(model, fitted);
  found.errors = DescribeErrors(model, errors);
  if (errors.model.Error() >= errors.means.Error()) {
    found.findings.push_back(
        {"no_gain", fmt::format("the private model is no better than this node's own means: {:.4g} "
                                "against {:.4g}, with each entry left out in turn",
                                errors.model.Error(), errors.means.Error())});
  }
  return found;
}

std::string_view PrivateFamily::WhyRowsAreEmpty(const Model& /*model*/) const {
  return "no entry here, and too few elsewhere to be shared";
}

}  // namespace fedmc::node
