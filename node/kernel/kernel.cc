#include "node/kernel/kernel.h"

#include <omp.h>

#include <algorithm>
#include <bit>
#include <cstdint>
#include <optional>
#include <vector>

#include "common/base/simd_clones.h"
#include "node/kernel/aligned_buffer.h"
#include "node/kernel/column_objective.h"
#include "node/kernel/column_pass.h"

namespace fedmc::node {
namespace {

FEDMC_SIMD_CLONES void AddPadded(const double* padded, size_t stride, Matrix& total) {
  const size_t columns = total.columns();
  double* cell = total.cells().data();
  for (size_t i = 0; i < total.rows(); ++i, cell += columns, padded += stride) {
    for (size_t c = 0; c < columns; ++c) cell[c] += padded[c];
  }
}

// The pass saw each row of U times the root of its weight, so the gradient in U gets that root too.
void AddWeightedRows(const PassInput& input, const PassWorkspace& sums, Matrix& total) {
  for (size_t j = 0; j < total.rows(); ++j) {
    for (size_t c = 0; c < input.model->width(); ++c)
      total(j, c) += input.row_roots[j] * sums.rows[j * input.rows_stride + c];
    total.row(j).back() += sums.row_errors[j];
  }
}

// Splits the columns into blocks of about equal work. Each block is summed alone and the blocks
// are added in order, so the split must depend on the data and never on the threads.
std::vector<size_t> BlockBounds(const SparseColumns& data, const ColumnObjective& objective) {
  const size_t fewest_entries =
      std::max<size_t>(objective.LeastBlockDensity() * objective.model().u.rows(), 8192);
  const size_t blocks = std::bit_floor(std::clamp<size_t>(data.entries() / fewest_entries, 1, 64));
  std::vector<size_t> bounds;
  for (size_t block = 0; block < blocks; ++block) {
    const uint64_t entry = data.entries() * block / blocks;
    bounds.push_back(std::lower_bound(data.starts.begin(), data.starts.end(), entry) -
                     data.starts.begin());
  }
  bounds.push_back(data.columns());
  return bounds;
}

void Pass(const ColumnObjective& objective, const PassInput& input, int most_threads,
          std::vector<AlignedBuffer>& workspaces, Sums& total) {
  const SparseColumns& data = *input.data;
  const std::vector<size_t> bounds = BlockBounds(data, objective);
  const int blocks = static_cast<int>(bounds.size()) - 1;
  const size_t rows_size = input.model->u.rows() * input.rows_stride;
  const size_t square_size = input.stride * input.stride;
  const bool by_row = input.row_roots != nullptr && input.rows_stride > 0;
  const size_t errors_start = rows_size + 2 * square_size;
  const size_t sums_size = errors_start + (by_row ? PaddedWidth(input.model->u.rows()) : 0);

  const int threads = std::min(most_threads, blocks);
  workspaces.resize(std::max<size_t>(workspaces.size(), threads));
  std::vector<double*> memory(threads);
  for (int t = 0; t < threads; ++t)
    memory[t] = workspaces[t].Reserve(sums_size + Scratch::Size(input));

#pragma omp parallel for ordered schedule(dynamic) num_threads(threads)
  for (int block = 0; block < blocks; ++block) {
    double* own = memory[omp_get_thread_num()];
    std::fill_n(own, sums_size, 0.0);
    PassWorkspace sums{own,
                       own + rows_size,
                       own + rows_size + square_size,
                       by_row ? own + errors_start : nullptr,
                       own + sums_size,
                       {}};
    objective.AddColumns(input, bounds[block], bounds[block + 1], sums);
#pragma omp ordered
    {
      if (by_row) {
        AddWeightedRows(input, sums, total.rows);
      } else {
        AddPadded(sums.rows, input.rows_stride, total.rows);
      }
      AddPadded(sums.curvature, input.stride, total.curvature);
      if (input.shapes != nullptr) {
        AddPadded(sums.rises.data(), kTrialShapes, total.moments);
      } else {
        AddPadded(sums.moments, input.stride, total.moments);
      }
      AddScalars(sums.scalars, total);
    }
  }
}

ColumnFits SolveLaid(const ColumnObjective& objective, const ModelLayout& layout,
                     const SparseColumns& data, std::span<const ColumnTraits> peers, int threads,
                     std::vector<AlignedBuffer>& workspaces) {
  ColumnFits fits{Matrix(data.columns(), objective.model().width())};
  PassInput input =
      layout.InputFor(data, {.solve = {0, UINT32_MAX}, .test = {}}, peers, fits.traits);
  input.factors.solved = &fits.b;
  Sums unused;
  Pass(objective, input, threads, workspaces, unused);
  objective.RestoreSolutions(fits.b);
  return fits;
}

}  // namespace

Sums Kernel::Run(const SparseColumns& data, const Request& request, const ColumnFactors& factors) {
  const std::unique_ptr<ColumnObjective> objective = objective_of_(request.model);
  objective->AllowRoughness();
  layout_.Lay(*objective);
  std::vector<ColumnTraits> traits;
  PassInput input = layout_.InputFor(data, request.split, {}, traits);
  input.plain = request.IsPlain();
  input.factors = factors;
  input.second_moments = request.second_moments();
  input.shapes = request.shapes();
  if (request.Is<PowerAsk>()) {
    input.sum = RowSum::kPowerProduct;
    input.rows_stride = PaddedWidth(request.probe().columns());
    input.probe = Pad(request.probe(), input.rows_stride, probe_);
  } else if (request.Is<SpreadsAsk>()) {
    input.sum = RowSum::kSpreads;
    input.rows_stride = PaddedWidth(2);
  } else if (request.Is<GradientAsk, HeldGradientAsk>()) {
    input.rows_stride = input.stride;
  }
  for (Matrix* output : {factors.solved, factors.descents}) {
    if (output != nullptr) *output = Matrix(data.columns(), request.model.width());
  }
  Sums sums = ZeroSums(request);
  Pass(*objective, input, threads_, workspaces_, sums);
  if (input.sum == RowSum::kGradient) objective->RestoreSums(sums);
  if (factors.solved != nullptr) objective->RestoreSolutions(*factors.solved);
  if (factors.traits != nullptr) *factors.traits = std::move(traits);
  for (size_t j = 0; input.sum == RowSum::kSpreads && j < request.probe().size(); ++j) {
    if (request.probe()(j, 0) == 0) std::ranges::fill(sums.rows.row(j), 0);
  }
  return sums;
}

ColumnFits Kernel::Fit(const SparseColumns& data, const SharedModel& model) {
  const std::unique_ptr<ColumnObjective> objective = objective_of_(model);
  layout_.Lay(*objective);
  return SolveLaid(*objective, layout_, data, {}, threads_, workspaces_);
}

ReadySolver::ReadySolver(std::unique_ptr<ColumnObjective> objective)
    : objective_(std::move(objective)) {
  layout_.Lay(*objective_);
}

ColumnFits ReadySolver::Fit(const SparseColumns& data, std::span<const ColumnTraits> peers,
                            int threads) const {
  std::vector<AlignedBuffer> workspaces;
  return SolveLaid(*objective_, layout_, data, peers, threads, workspaces);
}

}  // namespace fedmc::node
