#include "node/kernel/kernel.h"

#include <omp.h>

#include <algorithm>
#include <bit>
#include <cstdint>
#include <optional>
#include <vector>

#include "common/base/simd_clones.h"
#include "node/kernel/aligned_buffer.h"
#include "node/kernel/column_pass.h"
#include "node/kernel/ranking_basis.h"
#include "node/objectives/column_objective.h"

namespace fedmc {
namespace {

FEDMC_SIMD_CLONES double* Pad(const Matrix& matrix, size_t stride, AlignedBuffer& buffer) {
  double* padded = buffer.Reserve(matrix.rows() * stride);
  const size_t columns = matrix.columns();
  const double* from = matrix.cells().data();
  for (double* row = padded; row < padded + matrix.rows() * stride;
       row += stride, from += columns) {
#pragma omp simd
    for (size_t c = 0; c < stride; ++c) row[c] = c < columns ? from[c] : 0;
  }
  return padded;
}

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
std::vector<size_t> BlockBounds(const SparseColumns& data, const SharedModel& model) {
  // Below this, clearing and adding a block's sums would rival the work on its entries, of which a
  // ranking model's many factors make more.
  const size_t fewest_entries =
      std::max<size_t>((model.IsRanking() ? 8 : 48) * model.u.rows(), 8192);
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

}  // namespace

struct Kernel::Buffers {
  PassInput Lay(const SparseColumns& data, const SharedModel& model, const Split& split,
                std::span<const ColumnTraits> peers) {
    PassInput input;
    input.split = split;
    for (size_t k = 0; k < data.columns(); ++k)
      input.longest_column = std::max(input.longest_column, data.Column(k).size());
    input.data = &data;
    input.model = &model;
    input.stride = PaddedWidth(model.width());
    basis.reset();
    if (model.IsRanking()) {
      input.cell_weight = basis.emplace(model).cell_weight();
      input.gram = basis->gram().data();
    }
    double* padded = basis ? Pad(basis->Into(model.u), input.stride, design)
                           : Pad(model.u, input.stride, design);
    input.design = padded;
    if (model.offsets) {
      row_offsets.resize(model.u.rows());
      for (size_t j = 0; j < row_offsets.size(); ++j) {
        row_offsets[j] = std::exchange(padded[j * input.stride + model.rank()], 1);
      }
      input.row_offsets = row_offsets.data();
    }
    if (!model.timing.doubt.empty()) input.doubt = Pad(model.timing.doubt, input.stride, variance);
    if (model.noise > 0 && !model.IsTimed())
      input.variance = Pad(model.Variances(), input.stride, variance);
    LayRows(padded, input);
    LayColumns(peers, input);
    return input;
  }

  void LayRows(double* padded, PassInput& input) {
    const SharedModel& model = *input.model;
    const std::vector<double>& spreads = model.treatment.row_spreads;
    if (spreads.empty()) {
      input.shift = model.shift;
      input.scale = model.scale;
    }
    if (spreads.empty() && model.row_weights.empty()) return;
    row_roots.assign(model.u.rows(), 1);
    for (size_t j = 0; j < model.row_weights.size(); ++j) {
      const double root = row_roots[j] = std::sqrt(model.row_weights[j]);
      for (size_t c = 0; c < model.width(); ++c) padded[j * input.stride + c] *= root;
      if (model.offsets) row_offsets[j] *= root;
    }
    row_gains = row_roots;
    for (size_t j = 0; j < spreads.size(); ++j) row_gains[j] *= PerSpread(spreads[j]);
    input.row_gains = row_gains.data();
    if (!model.row_weights.empty()) input.row_roots = row_roots.data();
  }

  void LayColumns(std::span<const ColumnTraits> peers, PassInput& input) {
    const SharedModel& model = *input.model;
    traits.clear();
    if (model.treatment.units == Side::kColumns) {
      traits = MeasureUnits(*input.data, input.split.solve, model.offsets, model.scale, peers);
    } else if (model.weighted == Side::kColumns) {
      traits.assign(input.data->columns(), {input.shift, input.scale});
    }
    if (!traits.empty()) input.traits = traits.data();
    input.observed_rows = static_cast<double>(model.u.rows());
    if (model.weighted != Side::kColumns || !model.variance_rule) return;
    const std::vector<double>& counts = model.variance_rule->counts;
    input.observed_rows -= static_cast<double>(std::count(counts.begin(), counts.end(), 0));
  }

  void Pass(const ColumnObjective& objective, const PassInput& input, int most_threads,
            Sums& total) {
    const SparseColumns& data = *input.data;
    const std::vector<size_t> bounds = BlockBounds(data, *input.model);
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
        for (const auto scalar : kScalars) total.*scalar += sums.scalars.*scalar;
      }
    }
  }

  AlignedBuffer design;
  AlignedBuffer variance;
  AlignedBuffer probe;
  std::vector<double> row_offsets;
  std::vector<double> row_roots;
  std::vector<double> row_gains;
  std::vector<ColumnTraits> traits;
  std::optional<RankingBasis> basis;
  std::vector<AlignedBuffer> workspaces;
};

Kernel::Kernel(int threads) : threads_(threads), buffers_(std::make_unique<Buffers>()) {}

Kernel::~Kernel() = default;

Sums Kernel::Run(const SparseColumns& data, const Request& request, const ColumnFactors& factors) {
  PassInput input = buffers_->Lay(data, request.model, request.split, {});
  input.ask = request.ask;
  input.plain = request.IsPlain();
  input.factors = factors;
  input.second_moments = request.second_moments;
  input.rows_stride = input.stride;
  if (request.ask == Ask::kPower) {
    input.rows_stride = PaddedWidth(request.probe.columns());
    input.probe = Pad(request.probe, input.rows_stride, buffers_->probe);
  }
  if (request.ask == Ask::kSpreads) input.rows_stride = PaddedWidth(2);
  if (request.ask == Ask::kListScores) input.rows_stride = 0;
  if (request.ask == Ask::kShapes) {
    input.rows_stride = 0;
    input.shapes = &request.shapes;
  }
  for (Matrix* output : {factors.solved, factors.descents}) {
    if (output != nullptr) *output = Matrix(data.columns(), request.model.width());
  }
  Sums sums = ZeroSums(request);
  buffers_->Pass(ObjectiveOf(request.objective), input, threads_, sums);
  if (const auto& basis = buffers_->basis; basis && request.ask != Ask::kPower) {
    if (!sums.rows.empty()) sums.rows = basis->OutOf(sums.rows);
    sums.curvature = basis->SquareOutOf(std::move(sums.curvature));
    sums.moments = basis->SquareOutOf(std::move(sums.moments));
    if (factors.solved != nullptr) *factors.solved = basis->OutOf(*factors.solved);
  }
  if (factors.traits != nullptr) *factors.traits = buffers_->traits;
  for (size_t j = 0; request.ask == Ask::kSpreads && j < request.probe.rows(); ++j) {
    if (request.probe(j, 0) == 0) std::ranges::fill(sums.rows.row(j), 0);
  }
  return sums;
}

Matrix Kernel::Solve(const SparseColumns& data, const SharedModel& model) {
  return Fit(data, model).b;
}

ColumnFits Kernel::Fit(const SparseColumns& data, const SharedModel& model,
                       std::span<const ColumnTraits> peers) {
  Matrix b(data.columns(), model.width());
  PassInput input = buffers_->Lay(data, model, {.solve = {0, UINT32_MAX}, .test = {}}, peers);
  input.factors.solved = &b;
  Sums unused;
  buffers_->Pass(ObjectiveOf(ObjectiveFor(model)), input, threads_, unused);
  if (const auto& basis = buffers_->basis) b = basis->OutOf(b);
  return {std::move(b), buffers_->traits};
}

}  // namespace fedmc
