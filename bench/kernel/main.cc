// One core: the kernel and the plain Eigen reference on 2.5 million entries, and DGEMM.
#include <benchmark/benchmark.h>
#include <cblas.h>

#include "bench/kernel/reference.h"
#include "common/base/process.h"
#include "common/base/random.h"
#include "node/families/families.h"
#include "node/kernel/kernel.h"

namespace fedmc::bench {
namespace {

constexpr size_t kRows = 5000;

template <typename Step>
void TimeStep(benchmark::State& state, Step step) {
  static const node::Table table = RandomTable(kRows, 10'000, 10, 0.05, 0, 1);
  const auto rank = static_cast<size_t>(state.range(0));
  Request request;
  request.model.u = Random(2).NormalMatrix(kRows, rank);
  request.model.ridge.resize(rank);
  for ([[maybe_unused]] auto iteration : state) benchmark::DoNotOptimize(step(table.data, request));
  const auto useful_flops = static_cast<double>(table.data.entries() * (rank * rank + 7 * rank));
  state.counters["flops"] = {useful_flops, benchmark::Counter::kIsIterationInvariantRate};
}

void Fused(benchmark::State& state) {
  RetainFreedMemory();  // as a node does
  node::Kernel kernel(1, node::ObjectiveOf);
  TimeStep(state, [&](const node::SparseColumns& data, const Request& request) {
    return kernel.Run(data, request);
  });
}

void Reference(benchmark::State& state) { TimeStep(state, ReferenceAnswer); }

void Dgemm(benchmark::State& state) {
  constexpr int kOrder = 1536;
  openblas_set_num_threads(1);
  const Matrix a = Random(1).NormalMatrix(kOrder, kOrder);
  Matrix product(kOrder, kOrder);
  for ([[maybe_unused]] auto iteration : state) {
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, kOrder, kOrder, kOrder, 1,
                a.cells().data(), kOrder, a.cells().data(), kOrder, 0, product.cells().data(),
                kOrder);
  }
  state.SetLabel(openblas_get_corename());
  state.counters["flops"] = {2.0 * kOrder * kOrder * kOrder,
                             benchmark::Counter::kIsIterationInvariantRate};
}

BENCHMARK(Dgemm)->Unit(benchmark::kMillisecond);
BENCHMARK(Fused)->Arg(10)->Arg(20)->Arg(50)->Unit(benchmark::kMillisecond);
BENCHMARK(Reference)->Arg(10)->Arg(20)->Arg(50)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace fedmc::bench

BENCHMARK_MAIN();
