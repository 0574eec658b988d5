#include "node/daemon/responder.h"

#include <algorithm>
#include <array>
#include <numeric>

#include "common/base/bytes.h"
#include "common/tls/crypto.h"
#include "node/model/own_rows.h"
#include "node/privacy/clipped_sums.h"
#include "node/ranking/held_out_lists.h"

namespace fedmc {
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
                           request.column_radius};
  const std::array parts{split.parts, split.solve.begin, split.solve.end, split.score.begin,
                         split.score.end};
  return Sha256({lineage, BytesOf(numbers), BytesOf(parts), BytesOf(model.u.cells()),
                 BytesOf(model.ridge), BytesOf(model.Variances().cells()),
                 BytesOf(request.mixing.cells())});
}

// Release 1.0.0 must get the same lineage wherever no row is withheld.
std::string Extend(const std::string& lineage, const Request& request) {
  const std::vector<uint32_t>& withheld = request.model.withholding.rows;
  return ExtendByModel(withheld.empty() ? lineage : Sha256({lineage, BytesOf(withheld)}), request);
}

Sums CountRows(const SparseColumns& data, const Request& request) {
  Sums sums = ZeroSums(request);
  for (const uint32_t row : data.rows) sums.rows(row, 0) += 1;
  sums.entries = static_cast<double>(data.entries());
  sums.columns = static_cast<double>(data.columns() - data.EmptyColumns().size());
  return sums;
}

Sums SumWeights(const SparseColumns& data, const Request& request) {
  Sums sums = ZeroSums(request);
  for (size_t k = 0; k < data.columns(); ++k) {
    const auto [begin, end] = data.Column(k, request.split.solve);
    for (uint64_t e = data.starts[k]; e < data.starts[k + 1]; ++e) {
      sums.rows(data.rows[e], 0) += data.values[e] / kWeightStep;
      sums.rows(data.rows[e], 1) += e >= begin && e < end ? data.values[e] / kWeightStep : 0;
    }
  }
  sums.entries = static_cast<double>(data.entries());
  sums.columns = static_cast<double>(data.columns() - data.EmptyColumns().size());
  return sums;
}

// Of the whole table, so that no row's values show through it.
Sums WithKindOfValues(const Table& table, Sums sums) {
  if (table.field_order.valueless()) {
    sums.ValuelessNodes() = 1;
  } else if (HoldsOnlyOnes(table)) {
    sums.AllOnesNodes() = 1;
  }
  return sums;
}

Sums TakeCensus(const SparseColumns& data, const Request& request) {
  const double per_scale = 1 / request.model.scale;
  const double shift = request.model.shift;
  Sums sums = ZeroSums(request);
  // In each row: the entries, and those of them that are not solved for.
  std::vector<uint32_t> counts(sums.rows.rows());
  std::vector<uint32_t> unsolved(counts.size());
  for (size_t k = 0; k < data.columns(); ++k) {
    const EntryRange all = data.Column(k);
    const EntryRange solve = data.Column(k, request.split.solve);
    double sum = 0;  // summing by column first keeps the rounding small
    double absolute_sum = 0;
    double squares = 0;
    for (uint64_t e = all.begin; e < all.end; ++e) {
      const double z = (data.values[e] - shift) * per_scale;
      sum += z;
      absolute_sum += std::abs(z);
      squares += z * z;
      ++counts[data.rows[e]];
      if (e < solve.begin || e >= solve.end) ++unsolved[data.rows[e]];
    }
    sums.value_sum += sum;
    sums.absolute_sum += absolute_sum;
    sums.squared_error += squares;
    sums.columns += all.size() > 0 ? 1 : 0;
  }
  for (size_t j = 0; j < counts.size(); ++j) {
    sums.rows(j, 0) = counts[j];
    sums.rows(j, 1) = counts[j] - unsolved[j];
  }
  sums.entries = static_cast<double>(data.entries());
  // If the squares overflow, the center asks again at a scale taken from the absolute sum.
  sums.squared_error = std::min(sums.squared_error, 1e300);
  return sums;
}

}  // namespace

StatusOr<Sums> Responder::Answer(const Request& request, const Request* as_sent) {
  if (as_sent == nullptr) as_sent = &request;
  if (request.ask == Ask::kStepColumns) return StepColumns(request);
  const SparseColumns& data =
      entries_.For(request.model.treatment, request.split.parts, request.model.withholding);
  if (request.IsNoisy()) return ClippedSums(data, request, threads_);
  if (request.ask == Ask::kCount)
    return WithKindOfValues(entries_.table(), CountRows(data, request));
  if (request.ask == Ask::kCensus) {
    return request.model.treatment.ranked
               ? SumWeights(data, request)
               : WithKindOfValues(entries_.table(), TakeCensus(data, request));
  }
  if (request.ask == Ask::kListScores) {
    Matrix b;
    Sums sums = kernel_.Run(data, request, {.solved = &b});
    AddListScores(data, request, std::move(b), threads_, sums);
    return sums;
  }
  if (request.ask == Ask::kHeldGradient) return HeldGradient(data, request, *as_sent);
  if (request.review)
    return kernel_.Run(data, request, {.solved = &reviewed_.b, .traits = &reviewed_.traits});
  if (!request.held_version) return kernel_.Run(data, request);
  HeldColumns& held = held_.emplace(HeldColumns{*request.held_version, {}, Extend("", *as_sent)});
  return kernel_.Run(data, request, {.solved = &held.b});
}

StatusOr<Sums> Responder::HeldGradient(const SparseColumns& data, const Request& request,
                                       const Request& as_sent) {
  if (request.held_version == 0U) {
    held_ = HeldColumns{0, Matrix(data.columns(), request.model.width())};
  } else if (stepped_ && stepped_->version == request.held_version) {
    held_ = std::exchange(stepped_, std::nullopt);
  }
  if (!held_ || held_->version != request.held_version ||
      held_->b.columns() != request.model.width())
    return StateLost();
  // Only a method that steps B asks for its moments.
  if (request.second_moments) held_->descents_lineage = Extend(held_->lineage, as_sent);
  Matrix* descents = request.second_moments ? &held_->descents.emplace() : nullptr;
  return kernel_.Run(data, request, {.given = &held_->b, .descents = descents});
}

StatusOr<Sums> Responder::StepColumns(const Request& request) {
  const size_t width = request.model.width();
  if (!held_ || held_->version != request.held_version || !held_->descents ||
      held_->b.columns() != width)
    return StateLost();
  Matrix next(held_->b.rows(), width);
  for (size_t k = 0; k < next.rows(); ++k) {
    const std::span<double> b = next.row(k);
    for (size_t i = 0; i < 2 * width; ++i) {
      const double weight = i < width ? held_->b(k, i) : (*held_->descents)(k, i - width);
      for (size_t c = 0; c < width; ++c) b[c] += weight * request.mixing(i, c);
    }
    const double length = std::sqrt(std::inner_product(b.begin(), b.end(), b.begin(), 0.0));
    if (request.column_radius > 0 && length > request.column_radius) {
      for (double& cell : b) cell *= request.column_radius / length;
    }
  }
  stepped_ =
      HeldColumns{held_->version + 1, std::move(next), Extend(held_->descents_lineage, request)};
  return ZeroSums(request);
}

ColumnFits Responder::Solve(const SparseColumns& data, const SharedModel& model) {
  return SolveOnSharedRows(data, model, kernel_);
}

ColumnFits Responder::SolveAll(const SharedModel& model) {
  ColumnFits fits = Solve(entries_.For(model.treatment, 1), model);
  entries_.Release();
  return fits;
}

}  // namespace fedmc
