#include "bench/baselines/baselines.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/algebra/linear_algebra.h"
#include "common/base/random.h"
#include "methods/fit.h"
#include "node/alone/in_process_federation.h"

namespace fedmc::bench {
namespace {

SharedModel Plain(const Matrix& u) {
  return {0, 1, false, u, std::vector<double>(u.columns()), 0, {}};
}

node::SparseColumns Transposed(const node::SparseColumns& data, size_t rows) {
  node::SparseColumns result{std::vector<uint64_t>(rows + 1), data.rows, data.values, {}};
  for (const uint32_t row : data.rows) ++result.starts[row + 1];
  std::partial_sum(result.starts.begin(), result.starts.end(), result.starts.begin());
  std::vector<uint64_t> next = result.starts;
  for (uint32_t k = 0; k < data.columns(); ++k) {
    for (uint64_t e = data.starts[k]; e < data.starts[k + 1]; ++e) {
      const uint64_t place = next[data.rows[e]]++;
      result.rows[place] = k;
      result.values[place] = data.values[e];
    }
  }
  return result;
}

// Hardt's SmoothQR: adds noise, doubling it, until the basis is incoherent.
Matrix SmoothQr(const Matrix& tall, Random& random) {
  const auto rows = static_cast<double>(tall.rows());
  const double longest =
      std::sqrt(std::min(2 * std::log(rows) * static_cast<double>(tall.columns()) / rows, 1.0));
  Matrix basis = Orthonormalise(tall);
  for (int doubling = -40; doubling < 0 && LongestRow(basis) > longest; ++doubling) {
    Matrix noisy = tall;
    AddScaled(std::ldexp(Norm(tall), doubling) / std::sqrt(rows),
              random.NormalMatrix(tall.rows(), tall.columns()), noisy);
    basis = Orthonormalise(noisy);
  }
  return basis;
}

class Baseline {
 public:
  Baseline(const BaselineOptions& options, node::Table& table, Trace& trace)
      : options_(options),
        table_(table),
        trace_(trace),
        kernel_(options.threads, node::ObjectiveOf) {}

  // A method of the center on the pooled data. With `start_only`, returns its first U.
  StatusOr<Matrix> RunPooled(const std::string& method, bool start_only) {
    JobOptions job;
    job.method = method;
    job.rank = options_.rank;
    job.tolerance = 1e-6;
    job.iterations = options_.iterations;
    node::InProcessFederation federation(table_, options_.threads, job.max_rounds);
    federation.before_sum = [&](const Request& request, const methods::RoundNote& note) {
      if (start_only && note.phase == "fit") return methods::OutOfRounds();
      trace_.Add(note.phase, request.Is<PowerAsk>() ? request.probe() : request.model.u);
      CountTraffic(request.probe().size() * options_.nodes,
                   request.probe().size() * options_.nodes);
      return OkStatus();
    };
    methods::Snapshot state = methods::FirstSnapshot(table_.row_ids.size());
    ASSIGN_OR_RETURN(methods::FitResult result, methods::Fit(job, federation, state));
    return std::move(result.model.u);
  }

  // Exact least squares for B and for U in turn.
  void AltMin(Matrix u) {
    const node::SparseColumns by_row = Transposed(table_.data, u.rows());
    CountTraffic(table_.data.entries() * 3 / 2, 0);  // the center needs each value and its row
    const bool smooth = options_.method == "smooth-altmin";
    Random random(1);
    for (int t = 0; t < options_.iterations; ++t) {
      trace_.Add("fit", u);
      Matrix b = kernel_.Solve(table_.data, Plain(u));
      CountTraffic(b.size(), u.size() * options_.nodes);
      if (smooth) b = SmoothQr(b, random);
      u = kernel_.Solve(by_row, Plain(b));
      u = smooth ? SmoothQr(u, random) : Orthonormalise(u);
    }
  }

  // X <- the best rank-r approximation of X + eta (Y - X) on the observed entries, with X = U B'
  // never formed. Each projection is a warm-started subspace iteration.
  void ProjGd(Matrix u) {
    const node::SparseColumns& data = table_.data;
    const double eta =
        0.75 * static_cast<double>(u.rows() * data.columns()) / static_cast<double>(data.entries());
    Matrix b(data.columns(), u.columns());
    node::SparseColumns step = data;
    for (int t = 0; t < options_.iterations; ++t) {
      trace_.Add("fit", u);
#pragma omp parallel for num_threads(options_.threads)
      for (size_t k = 0; k < data.columns(); ++k) {
        for (uint64_t e = data.starts[k]; e < data.starts[k + 1]; ++e) {
          step.values[e] =
              eta * (data.values[e] - std::inner_product(b.row(k).begin(), b.row(k).end(),
                                                         u.row(data.rows[e]).begin(), 0.0));
        }
      }
      const auto project = [&](const Matrix& basis) {
        Matrix product = TransposeTimes(step, basis);
        AddScaled(1, Multiply(b, InnerProducts(u, basis)), product);
        return product;
      };
      const Matrix right = project(u);
      Matrix left = Times(step, right);
      AddScaled(1, Multiply(u, InnerProducts(b, right)), left);
      left = Orthonormalise(left);
      b = project(left);
      u = left;
    }
  }

 private:
  void CountTraffic(uint64_t doubles_up, uint64_t doubles_down) {
    if (options_.method == "altmin-federated")
      trace_.Count(sizeof(double) * doubles_up, sizeof(double) * doubles_down);
  }

  // With U = 0 the residuals are the entries, and the gradient is minus their product with B.
  Matrix Times(const node::SparseColumns& sparse, const Matrix& right) {
    Request request;
    request.model = Plain(Matrix(table_.row_ids.size(), right.columns()));
    Matrix product = kernel_.Run(sparse, request, {.given = &right}).rows;
    ScaleColumns(std::vector(right.columns(), -1.0), product);
    return product;
  }

  Matrix TransposeTimes(const node::SparseColumns& sparse, const Matrix& left) {
    Request request;
    request.model = Plain(left);
    const Matrix zero(sparse.columns(), left.columns());
    Matrix product;
    kernel_.Run(sparse, request, {.given = &zero, .descents = &product});
    return product;
  }

  const BaselineOptions& options_;
  node::Table& table_;
  Trace& trace_;
  node::Kernel kernel_;
};

}  // namespace

Status RunBaseline(const BaselineOptions& options, node::Table& table, Trace& trace) {
  Baseline baseline(options, table, trace);
  if (options.method == "altgdmin" || options.method == "factgd")
    return baseline.RunPooled(options.method, false).status();
  ASSIGN_OR_RETURN(Matrix start, baseline.RunPooled("altgdmin", /*start_only=*/true));
  if (options.method == "projgd") {
    baseline.ProjGd(std::move(start));
  } else {
    baseline.AltMin(std::move(start));
  }
  return OkStatus();
}

}  // namespace fedmc::bench
