#include "cli/gain/gain.h"

#include <cmath>

#include "cli/gain/rivals.h"
#include "common/base/log.h"
#include "node/families/families.h"
#include "node/input/row_times.h"
#include "node/local/ingredients/column_residuals.h"
#include "node/query/node_result.h"
#include "node/screening/comparison.h"
#include "node/variables/categories.h"
#include "node/variables/encoding.h"

namespace fedmc::cli {
namespace {

// `data` is treated as the federated model says, and its `parts` are what both were fitted to.
Gain Compare(const Rivals& rivals, const node::SparseColumns& data, PartRange parts,
             const node::SparseColumns& test, const node::SparseColumns& times) {
  const node::Model& model = rivals.federated->view().trained();
  const node::OwnMeans means(model, data, parts);
  Gain gain{{},
            {},
            node::ScoreEntries(model, means, test).means,
            model.shared.treatment.units != Side::kNone};
  std::vector<std::pair<double, double>> errors;
  for (uint32_t k = 0; k < test.columns(); ++k) {
    for (uint64_t e = test.starts[k]; e < test.starts[k + 1]; ++e) {
      node::QueryRow row = test.rows[e];
      row.when = node::LatestTimeOf({times, k}, row.row);
      const double spread = means.SpreadAt(row.row, k);
      const double joined = rivals.federated->Predict(row, k) - test.values[e];
      const double alone = rivals.alone->Predict(row, k) - test.values[e];
      gain.federated.Add(joined, spread);
      gain.alone.Add(alone, spread);
      errors.emplace_back(joined / spread, alone / spread);
      if (node::IsOfRecords(model))
        gain.cells.push_back({row.row, k, test.values[e], test.values[e] + joined,
                              test.values[e] + alone, means.OfRow(row.row)});
    }
  }
  node::ValueMoments differences;
  const double unit = gain.alone.Error();
  for (const auto& [joined, alone] : errors)
    differences.Add(std::pow(joined / unit, 2) - std::pow(alone / unit, 2));
  gain.beyond_chance = IsBeyondChance(differences);
  return gain;
}

// Gives the entries of `test`, and their times, the numbers of `model`.
Status AlignWith(const node::Model& model, node::Table& test) {
  RETURN_IF_ERROR(node::AdoptTimes(model.row_ids, model.field_order.time_reading,
                                   /*skip_unknown=*/true, test, model.field_order.time_reading)
                      .status());
  const std::vector<uint32_t> columns = node::IdIndex(test.column_ids).FindAll(model.column_ids);
  for (node::SparseColumns* part : {&test.data, &test.times}) *part = part->Taken(columns);
  return OkStatus();
}

}  // namespace

bool IsBeyondChance(const node::ValueMoments& differences) {
  constexpr double kFewestDifferences = 10;  // that can show their own spread
  const auto count = static_cast<double>(differences.count);
  return count >= kFewestDifferences &&
         std::abs(differences.Mean()) > 2 * differences.StandardError();
}

Status NothingHeldOut(const Path& folder) {
  return InputError(
      "the run in {} kept no held-out entries of this node, and a score on the training entries "
      "would be too optimistic; give other entries with --test FILE. A fit holds entries out if it "
      "has about 300 or more, and none of --lambda, --warm-start and --epsilon",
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
  const node::SparseColumns fitted = node::RestoredParts(*federated, data, node::kFittedParts);
  const node::SparseColumns& times = node.table.times;
  node::SparseColumns fitted_times = times.Filtered(
      [&](size_t k, uint64_t e) { return fitted.Find(times.rows[e], k).has_value(); });
  ASSIGN_OR_RETURN(const Rivals rivals,
                   RivalsOn(fitted, std::move(fitted_times), *federated, node));
  Gain gain = Compare(rivals, data, node::kFittedParts, test, times);
  gain.by_time = federated->held_out_latest;
  return gain;
}

StatusOr<Gain> MeasureGain(const Path& folder, node::Table test) {
  ASSIGN_OR_RETURN(node::NodeResult node, node::LoadNode(folder, /*with_entries=*/true));
  node::Codebook codebook = node.model.field_order.codebook;
  node::MatchWords(test, codebook);
  test.field_order.codebook = node.model.field_order.codebook;
  // Only the model's rows have all the levels.
  if (codebook.side == Side::kRows)
    RETURN_IF_ERROR(node::AdoptCatalogue(node.model.row_ids, /*skip_unknown=*/true, test).status());
  if (test.field_order.codebook.Encodes()) test = node::Encoded(test);
  RETURN_IF_ERROR(AlignWith(node.model, test));
  const node::SparseColumns& aligned = test.data;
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
  ASSIGN_OR_RETURN(const Rivals rivals, RivalsOnAllEntries(node));
  node::WorkingEntries entries(node.table, node.model.seed);
  return Compare(rivals, entries.For(node.model.shared.treatment, 1), {0, 1}, aligned, test.times);
}

}  // namespace fedmc::cli
