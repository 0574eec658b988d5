#include "cli/report/variable_diagnostics.h"

#include <map>

#include "common/model/level_rows.h"
#include "node/query/imputations.h"
#include "node/variables/codebook_file.h"

namespace fedmc::cli {
namespace {

// For each variable and record, its one cell, or one for each of its levels.
using Trials = std::map<uint32_t, std::vector<ComparedCell>>;

std::map<uint32_t, Trials> TrialsByVariable(const node::Model& model,
                                            const std::vector<ComparedCell>& cells) {
  const std::vector<uint32_t> levels = VariablesOfLevels(model.row_ids);
  std::map<uint32_t, Trials> trials;
  for (const ComparedCell& cell : cells)
    trials[IsLevelRow(levels, cell.row) ? levels[cell.row] : cell.row][cell.column].push_back(cell);
  return trials;
}

void AddErrors(const Trials& trials, VariableDiagnostics& variable) {
  variable.held_out = trials.size();
  const auto error_of = [&](double ComparedCell::*guess) {
    double total = 0;
    for (const auto& [column, cells] : trials) {
      const ComparedCell likeliest = std::ranges::max(cells, {}, guess);
      total += variable.counts_wrong ? (likeliest.value > 0.5 ? 0 : 1)
                                     : std::pow(likeliest.*guess - likeliest.value, 2);
    }
    total /= static_cast<double>(trials.size());
    return variable.counts_wrong ? total : std::sqrt(total);
  };
  variable.error = error_of(&ComparedCell::federated);
  variable.alone_error = error_of(&ComparedCell::alone);
  variable.mean_error = error_of(&ComparedCell::mean);
}

void DescribeType(const node::Variable& typed, VariableDiagnostics& variable) {
  variable.type = NameOf(typed.type);
  if (typed.scale != node::VariableScale::kLinear)
    variable.type += fmt::format(", {}", NameOf(typed.scale));
  variable.counts_wrong = typed.IsUnordered();
  for (size_t level = 0; typed.IsCategory() && level < typed.codes.size(); ++level)
    variable.levels.emplace_back(typed.codes[level], typed.spellings.empty()
                                                         ? typed.LevelName(level)
                                                         : typed.spellings[level]);
}

VariableDiagnostics Describe(const node::Predictor& predictor, uint32_t row,
                             const std::vector<node::Predictor>& draws) {
  const node::Model& model = predictor.trained();
  VariableDiagnostics variable{model.row_ids[row], "number", model.IsUnmeasured(row, {})};
  if (const node::Variable* typed =
          predictor.typed() != nullptr ? predictor.typed()->VariableAt(row, 0) : nullptr)
    DescribeType(*typed, variable);
  const size_t records = predictor.view().columns();
  for (uint32_t k = 0; k < records; ++k) {
    const node::FilledCell cell = node::CompleteCell(predictor, {}, row, k);
    if (cell.observed) {
      variable.observed.push_back(cell.value);
      continue;
    }
    (cell.censored ? variable.censored : variable.missing) += 1 / static_cast<double>(records);
    for (const node::Predictor& draw : draws)
      variable.imputed.push_back(node::CompleteCell(draw, {}, row, k).value);
  }
  std::ranges::sort(variable.observed);
  std::ranges::sort(variable.imputed);
  return variable;
}

}  // namespace

StatusOr<std::vector<VariableDiagnostics>> DiagnoseVariables(
    const node::Predictor& predictor, const std::vector<ComparedCell>& compared) {
  constexpr double kLevel = 0.9;
  constexpr int kDraws = 5;
  std::vector<VariableDiagnostics> variables;
  ASSIGN_OR_RETURN(const auto intervals, node::Intervals::Calibrate(predictor, kLevel));
  ASSIGN_OR_RETURN(const auto imputations, node::Imputations::Open(predictor, /*seed=*/1));
  std::vector<node::Predictor> draws;
  for (int number = 1; number <= kDraws; ++number) draws.push_back(imputations.Numbered(number));
  const auto trials = TrialsByVariable(predictor.trained(), compared);
  for (const uint32_t j : predictor.ShownRows()) {
    VariableDiagnostics& variable = variables.emplace_back(Describe(predictor, j, draws));
    if (const auto own = trials.find(j); own != trials.end()) AddErrors(own->second, variable);
    if (const auto [entries, covered] = intervals->coverage()[j]; entries > 0)
      variable.coverage = static_cast<double>(covered) / static_cast<double>(entries);
  }
  return variables;
}

}  // namespace fedmc::cli
