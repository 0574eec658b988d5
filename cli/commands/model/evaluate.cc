#include <memory>
#include <nlohmann/json.hpp>

#include "cli/commands/commands.h"
#include "cli/commands/model/model_arguments.h"
#include "cli/output/fact_sheet.h"
#include "node/input/reader.h"

namespace fedmc {
namespace {

struct EvaluateArguments {
  ModelArguments model;
  std::string file;
  bool json = false;
};

Status Evaluate(const EvaluateArguments& arguments) {
  ASSIGN_OR_RETURN(const Predictor predictor, OpenModel(arguments.model, /*with_entries=*/false));
  ASSIGN_OR_RETURN(const Table table,
                   ReadTable(arguments.file, arguments.model.input, predictor.model().field_order));
  const std::vector<uint32_t> rows = predictor.FindRows(table.row_ids);
  ASSIGN_OR_RETURN(const std::vector<uint32_t> columns, predictor.FindColumns(table.column_ids));

  const SparseColumns& data = table.data;
  BasisCounts counts{};
  long double squared = 0;  // its range holds the square of any double
  long double absolute = 0;
  long double energy = 0;
  for (size_t k = 0; k < data.columns(); ++k) {
    for (uint64_t e = data.starts[k]; e < data.starts[k + 1]; ++e) {
      const long double value = data.values[e];
      const long double error =
          arguments.model.Clip(predictor.Predict(rows[data.rows[e]], columns[k])) - value;
      squared += error * error;
      absolute += std::abs(error);
      energy += value * value;
      ++counts[static_cast<size_t>(BasisOf(rows[data.rows[e]], columns[k]))];
    }
  }
  WarnOfUnknownIds(counts);
  Json facts{{"entries", data.entries()},
             {"rmse", static_cast<double>(std::sqrt(squared / data.entries()))},
             {"mae", static_cast<double>(absolute / data.entries())},
             {"relative_error",
              energy > 0 ? Json(static_cast<double>(std::sqrt(squared / energy))) : Json()}};
  for (size_t basis = 0; basis < counts.size(); ++basis)
    facts["basis"][std::string(kBasisNames[basis])] = counts[basis];
  return PrintFacts(facts, arguments.json);
}

}  // namespace

Command EvaluateCommand() {
  const auto a = std::make_shared<EvaluateArguments>();
  return {"evaluate", "Measure a model's error on entries that it was not trained on",
          "fedmc evaluate out test.csv",
          ModelFlags(&a->model, {Required(PathOption("FILE", "", "A file of entries", &a->file)),
                                 SwitchOption("json", "Print JSON", &a->json)}),
          [a] { return Evaluate(*a); }};
}

}  // namespace fedmc
