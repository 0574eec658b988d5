#include "node/families/paper/paper_family.h"

#include <cmath>
#include <numeric>

#include "common/base/bytes.h"
#include "common/tls/crypto.h"

namespace fedmc::node {
namespace {

Status StateLost() {
  return FederationError(
      "this method keeps B at the nodes, and a restart of this node or of the center has lost it; "
      "start a new run, or use accelerated or altgdmin, which survive restarts");
}

std::string ExtendByModel(const std::string& lineage, const Request& request) {
  const SharedModel& model = request.model;
  const Split& split = request.split;
  const std::array numbers{model.shift, model.scale, model.noise, model.offsets ? 1.0 : 0.0,
                           request.column_radius()};
  const std::array parts{split.parts, split.solve.begin, split.solve.end, split.score.begin,
                         split.score.end};
  return Sha256({lineage, BytesOf(numbers), BytesOf(parts), BytesOf(model.u.cells()),
                 BytesOf(model.ridge), BytesOf(model.Variances().cells()),
                 BytesOf(request.mixing().cells())});
}

// Release 1.0.0 must get the same lineage wherever no row is withheld.
std::string Extend(const std::string& lineage, const Request& request) {
  const std::vector<uint32_t>& withheld = request.model.withholding.rows;
  return ExtendByModel(withheld.empty() ? lineage : Sha256({lineage, BytesOf(withheld)}), request);
}

// The B that a node holds between requests. Asking the same thing again gives the same answer.
class HeldColumns {
 public:
  std::string lineage() const { return held_ ? held_->lineage : ""; }

  Sums SolveAndHold(const Request& request, const Request& as_sent, Workspace& work) {
    Version& held = held_.emplace(Version{request.held_version().value(), {}, Extend("", as_sent)});
    return work.kernel.Run(work.EntriesFor(request), request, {.solved = &held.b});
  }

  StatusOr<Sums> HeldGradient(const Request& request, const Request& as_sent, Workspace& work) {
    const SparseColumns& data = work.EntriesFor(request);
    if (request.held_version() == 0U) {
      held_ = Version{0, Matrix(data.columns(), request.model.width())};
    } else if (stepped_ && stepped_->number == request.held_version()) {
      held_ = std::exchange(stepped_, std::nullopt);
    }
    if (!held_ || held_->number != request.held_version() ||
        held_->b.columns() != request.model.width())
      return StateLost();
    // Only a method that steps B asks for its moments.
    if (request.second_moments()) held_->descents_lineage = Extend(held_->lineage, as_sent);
    Matrix* descents = request.second_moments() ? &held_->descents.emplace() : nullptr;
    return work.kernel.Run(data, request, {.given = &held_->b, .descents = descents});
  }

  StatusOr<Sums> StepColumns(const Request& request) {
    const auto& step = std::get<StepColumnsAsk>(request.ask);
    const size_t width = request.model.width();
    if (!held_ || held_->number != request.held_version() || !held_->descents ||
        held_->b.columns() != width)
      return StateLost();
    Matrix next(held_->b.rows(), width);
    for (size_t k = 0; k < next.rows(); ++k) {
      const std::span<double> b = next.row(k);
      for (size_t i = 0; i < 2 * width; ++i) {
        const double weight = i < width ? held_->b(k, i) : (*held_->descents)(k, i - width);
        for (size_t c = 0; c < width; ++c) b[c] += weight * step.mixing(i, c);
      }
      const double length = std::sqrt(std::inner_product(b.begin(), b.end(), b.begin(), 0.0));
      if (step.column_radius > 0 && length > step.column_radius) {
        for (double& cell : b) cell *= step.column_radius / length;
      }
    }
    stepped_ =
        Version{held_->number + 1, std::move(next), Extend(held_->descents_lineage, request)};
    return ZeroSums(request);
  }

 private:
  struct Version {
    uint32_t number = 0;
    Matrix b;
    std::string lineage = {};
    // U' e from the last HeldGradientAsk at this version, and the lineage with that request.
    std::optional<Matrix> descents = std::nullopt;
    std::string descents_lineage = {};
  };

  std::optional<Version> held_;
  // The step's result takes over only when it is asked for, so the step can be repeated.
  std::optional<Version> stepped_;
};

}  // namespace

bool PaperFamily::Answers(const Request& request) const {
  return request.held_version().has_value();
}

bool PaperFamily::Owns(const Model& /*model*/) const { return false; }

StatusOr<Sums> PaperFamily::Answer(const Request& request, const Request& as_sent,
                                   Workspace& work) const {
  auto* kept = std::any_cast<HeldColumns>(&work.memory);
  HeldColumns& held = kept != nullptr ? *kept : work.memory.emplace<HeldColumns>();
  StatusOr<Sums> sums = request.Is<StepColumnsAsk>()    ? held.StepColumns(request)
                        : request.Is<HeldGradientAsk>() ? held.HeldGradient(request, as_sent, work)
                                                        : held.SolveAndHold(request, as_sent, work);
  work.lineage = held.lineage();
  return sums;
}

}  // namespace fedmc::node
