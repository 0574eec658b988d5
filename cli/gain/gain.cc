#include "cli/gain/gain.h"

#include "cli/gain/in_process_federation.h"
#include "common/base/log.h"
#include "common/base/process.h"
#include "common/time/timeline.h"
#include "node/input/row_times.h"
#include "node/model/local_fit.h"
#include "node/screening/comparison.h"
#include "server/methods/method.h"

namespace fedmc {
namespace {

// With no options but those that the data needs. Its own hold-out must be another tenth.
StatusOr<Model> FitAlone(const Model& federated, SparseColumns data) {
  Table table{federated.row_ids, federated.column_ids, std::move(data), {}};
  JobOptions job;
  job.task = "values";
  job.seed = federated.seed + 1;
  job.transform = federated.shared.treatment.log ? "log" : "none";
  InProcessFederation federation(table, AvailableCores(), job.max_rounds, job.seed);
  Snapshot snapshot = FirstSnapshot(table.row_ids.size());
  snapshot.census.times = TimesOf(table.row_ids, federated.field_order.time_reading);
  snapshot.census.dated = IsDated(federated.field_order.time_reading);
  ASSIGN_OR_RETURN(FitResult result, Fit(job, federation, snapshot));
  ColumnFits fits = federation.responder().SolveAll(result.model);
  Model model{"",
              job.method,
              table.row_ids,
              {},
              std::move(result.model),
              std::move(fits.b),
              {},
              std::move(fits.traits)};
  FinishLocally(federation.responder().entries().For(model.shared.treatment, 1), model);
  return model;
}

// `data` is treated as `federated` says, and its `parts` are what that was fitted to.
StatusOr<Gain> Compare(const Model& federated, const SparseColumns& data, PartRange parts,
                       const SparseColumns& test) {
  ASSIGN_OR_RETURN(const Model alone, FitAlone(federated, RestoredParts(federated, data, parts)));
  const OwnMeans means(federated, data, parts);
  const HeldOutErrors joined = ScoreEntries(federated, means, test);
  Gain gain{joined.model, ScoreEntries(alone, means, test).model, joined.means,
            federated.shared.treatment.units != Side::kNone};
  ValueMoments differences;
  for (uint32_t k = 0; k < test.columns(); ++k) {
    for (uint64_t e = test.starts[k]; e < test.starts[k + 1]; ++e) {
      const uint32_t j = test.rows[e];
      const auto square = [&](const Model& model) {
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
StatusOr<SparseColumns> AlignedWith(const Model& model, Table test) {
  RETURN_IF_ERROR(AdoptTimes(model.row_ids, model.field_order.time_reading, /*skip_unknown=*/true,
                             test, model.field_order.time_reading)
                      .status());
  SparseColumns aligned;
  for (const uint32_t k : IdIndex(test.column_ids).FindAll(model.column_ids)) {
    aligned.Append(test.data, k == kUnknownId ? EntryRange{} : test.data.Column(k));
  }
  return aligned;
}

}  // namespace

bool IsBeyondChance(const ValueMoments& differences) {
  const auto count = static_cast<double>(differences.count);
  return count >= kFewestForConstant &&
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
  ASSIGN_OR_RETURN(NodeResult node, LoadNode(folder, /*with_entries=*/true));
  ASSIGN_OR_RETURN(std::optional<Model> federated, LoadHoldOutModel(folder, node.model));
  if (!federated) return NothingHeldOut(folder);
  WorkingEntries entries(node.table, federated->seed);
  const SparseColumns& data = entries.For(federated->shared.treatment, kHoldOutParts);
  const SparseColumns test = RestoredParts(*federated, data, kHeldOutPart);
  if (test.entries() == 0 || test.entries() == data.entries()) return NothingHeldOut(folder);
  AddSeries(data.InParts(kFittedParts), *federated);
  return Compare(*federated, data, kFittedParts, test);
}

StatusOr<Gain> MeasureGain(const Path& folder, const Table& test) {
  ASSIGN_OR_RETURN(NodeResult node, LoadNode(folder, /*with_entries=*/true));
  ASSIGN_OR_RETURN(const SparseColumns aligned, AlignedWith(node.model, test));
  if (aligned.entries() == 0)
    return InputError("the test file has no entry in the rows and columns of {}", folder.string());
  const SparseColumns& own = node.table.data;
  const size_t fitted =
      aligned
          .Filtered([&](size_t k, uint64_t e) { return own.Find(aligned.rows[e], k).has_value(); })
          .entries();
  if (fitted > 0)
    Warn(
        "both models were fitted to {} of the {} test cells, so those show nothing of how they "
        "predict",
        fitted, aligned.entries());
  WorkingEntries entries(node.table, node.model.seed);
  return Compare(node.model, entries.For(node.model.shared.treatment, 1), {0, 1}, aligned);
}

}  // namespace fedmc
