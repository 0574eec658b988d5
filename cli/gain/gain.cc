#include "cli/gain/gain.h"

#include <cmath>

#include "common/base/log.h"
#include "common/base/process.h"
#include "node/alone/fit_alone.h"
#include "node/families/families.h"
#include "node/input/row_times.h"
#include "node/query/node_result.h"
#include "node/screening/comparison.h"

namespace fedmc::cli {
namespace {

// `data` is treated as `federated` says, and its `parts` are what that was fitted to.
StatusOr<Gain> Compare(const node::Model& federated, const node::SparseColumns& data,
                       PartRange parts, const node::SparseColumns& test) {
  ASSIGN_OR_RETURN(const node::Model alone,
                   FitLike(federated, node::RestoredParts(federated, data, parts)));
  const node::OwnMeans means(federated, data, parts);
  const node::HeldOutErrors joined = node::ScoreEntries(federated, means, test);
  Gain gain{joined.model, node::ScoreEntries(alone, means, test).model, joined.means,
            federated.shared.treatment.units != Side::kNone};
  node::ValueMoments differences;
  for (uint32_t k = 0; k < test.columns(); ++k) {
    for (uint64_t e = test.starts[k]; e < test.starts[k + 1]; ++e) {
      const uint32_t j = test.rows[e];
      const auto square = [&](const node::Model& model) {
        return std::pow(
            (model.Predict(j, k) - test.values[e]) / means.SpreadAt(j, k) / gain.alone.Error(), 2);
      };
      differences.Add(square(federated) - square(alone));
    }
  }
  gain.beyond_chance = IsBeyondChance(differences);
  return gain;
}

// The entries of `test` under the numbers of `model`.
StatusOr<node::SparseColumns> AlignedWith(const node::Model& model, node::Table test) {
  RETURN_IF_ERROR(node::AdoptTimes(model.row_ids, model.field_order.time_reading,
                                   /*skip_unknown=*/true, test, model.field_order.time_reading)
                      .status());
  node::SparseColumns aligned;
  for (const uint32_t k : node::IdIndex(test.column_ids).FindAll(model.column_ids)) {
    aligned.Append(test.data, k == kUnknownId ? node::EntryRange{} : test.data.Column(k));
  }
  return aligned;
}

}  // namespace

bool IsBeyondChance(const node::ValueMoments& differences) {
  constexpr double kFewestDifferences = 10;  // that can show their own spread
  const auto count = static_cast<double>(differences.count);
  return count >= kFewestDifferences &&
         std::abs(differences.Mean()) * std::sqrt(count) > 2 * differences.Deviation();
}

Status NothingHeldOut(const Path& folder) {
  return InputError(
      "the run in {} kept no held-out entries of this node, and its model would be flattered by "
      "those that it was fitted to; "
      "give other entries with --test FILE. A fit holds entries out if it has about 300 or more, "
      "and none of --lambda, --warm-start and --epsilon",
      folder.string());
}

StatusOr<Gain> MeasureGain(const Path& folder) {
  ASSIGN_OR_RETURN(node::NodeResult node, node::LoadNode(folder, /*with_entries=*/true));
  ASSIGN_OR_RETURN(std::optional<node::Model> federated,
                   node::LoadHoldOutModel(folder, node.model));
  if (!federated) return NothingHeldOut(folder);
  node::WorkingEntries entries(node.table, federated->seed);
  const node::SparseColumns& data = entries.For(federated->shared.treatment, kHoldOutParts);
  const node::SparseColumns test = node::RestoredParts(*federated, data, node::kHeldOutPart);
  if (test.entries() == 0 || test.entries() == data.entries()) return NothingHeldOut(folder);
  node::FamilyOf(*federated).Rebuild(data, node::kFittedParts, *federated);
  return Compare(*federated, data, node::kFittedParts, test);
}

StatusOr<Gain> MeasureGain(const Path& folder, const node::Table& test) {
  ASSIGN_OR_RETURN(node::NodeResult node, node::LoadNode(folder, /*with_entries=*/true));
  ASSIGN_OR_RETURN(const node::SparseColumns aligned, AlignedWith(node.model, test));
  if (aligned.entries() == 0)
    return InputError("the test file has no entry in the rows and columns of {}", folder.string());
  const node::SparseColumns& own = node.table.data;
  const size_t fitted =
      aligned
          .Filtered([&](size_t k, uint64_t e) { return own.Find(aligned.rows[e], k).has_value(); })
          .entries();
  if (fitted > 0)
    Warn(
        "both models were fitted to {} of the {} test cells, so those show nothing of how they "
        "predict",
        fitted, aligned.entries());
  node::WorkingEntries entries(node.table, node.model.seed);
  return Compare(node.model, entries.For(node.model.shared.treatment, 1), {0, 1}, aligned);
}

StatusOr<node::Model> FitLike(const node::Model& federated, node::SparseColumns data) {
  JobOptions job;
  job.task = federated.shared.facts().task;
  job.seed = federated.seed + 1;  // its own hold-out must be another tenth
  job.transform = federated.shared.treatment.log ? "log" : "none";
  return node::FitAlone(job, {federated.row_ids, federated.column_ids, std::move(data), {}},
                        federated.field_order.time_reading, AvailableCores());
}

}  // namespace fedmc::cli
