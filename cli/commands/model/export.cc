#include <sys/stat.h>

#include <memory>
#include <nlohmann/json.hpp>

#include "cli/commands/commands.h"
#include "cli/commands/model/model_arguments.h"
#include "cli/output/csv_writer.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "common/files/json_file.h"
#include "common/files/npy.h"
#include "node/model/flat_model.h"
#include "node/variables/codebook_file.h"

namespace fedmc::cli {
namespace {

struct ExportArguments {
  ModelArguments model;
  std::string format = "csv";
  std::string out;
};

Status WriteMatrix(const Path& path, const std::string& format, const Matrix& matrix) {
  if (format == "npy") return WriteFile(path, NpyBytes(matrix));
  ASSIGN_OR_RETURN(CsvWriter out, CsvWriter::ToFile(path));
  if (format == "mtx") {
    out.Field(fmt::format("%%MatrixMarket matrix array real general\n{} {}", matrix.rows(),
                          matrix.columns()))
        .EndLine();
    for (size_t c = 0; c < matrix.columns(); ++c) {
      for (size_t i = 0; i < matrix.rows(); ++i) out.Field(matrix(i, c)).EndLine();
    }
    return out.Close();
  }
  for (size_t i = 0; i < matrix.rows(); ++i) {
    for (const double cell : matrix.row(i)) out.Field(cell);
    out.EndLine();
  }
  return out.Close();
}

Status WriteIds(const Path& path, const Ids& ids, bool spreadsheet) {
  ASSIGN_OR_RETURN(CsvWriter csv, CsvWriter::ToFile(path));
  csv.Field("id").EndLine();
  for (const std::string& field : IdFields(ids, spreadsheet)) csv.Field(field).EndLine();
  return csv.Close();
}

Status Export(const ExportArguments& arguments) {
  ASSIGN_OR_RETURN(const node::Predictor predictor,
                   OpenModel(arguments.model, /*with_entries=*/false));
  const node::Model& model = predictor.fitted().view().WholeModel();
  const bool only_shared = node::HasPrivateRows(model) && arguments.model.local != "on";
  const node::FlatModel flat =
      only_shared ? node::Flatten(model) : node::Flatten(predictor.fitted());
  const bool has_stage = std::ranges::any_of(predictor.stages(), [](const auto& stage) {
    return stage != nullptr && stage->ChangesPredictions();
  });
  if (only_shared && has_stage)
    Warn(
        "this leaves out the local stage, which --epsilon does not cover, and so gives the "
        "predictions of --local off; --local on includes it");
  const std::vector<std::pair<std::string, Matrix>> matrices{
      {"row_factors." + arguments.format, flat.row_factors},
      {"column_factors." + arguments.format, flat.column_factors},
      {"row_offsets." + arguments.format, flat.row_offsets},
      {"column_offsets." + arguments.format, flat.column_offsets}};
  const bool log = model.shared.treatment.log;
  const std::string sum =
      "mean + row_offsets[j] + column_offsets[k] + dot(row_factors[j], column_factors[k])";
  std::vector<std::string> files{"model.json", "row_ids.csv", "column_ids.csv"};
  Ids withheld;
  for (const uint32_t j : model.shared.withholding.rows) withheld.push_back(model.row_ids[j]);
  if (!withheld.empty()) files.emplace_back("withheld_row_ids.csv");
  for (const auto& [file, matrix] : matrices) files.push_back(file);
  const node::Codebook& codebook = model.field_order.codebook;
  if (predictor.typed() != nullptr) files.emplace_back("codebook.csv");
  const Path out = arguments.out;
  umask(S_IRWXG | S_IRWXO);  // as for the model that it comes from
  RETURN_IF_ERROR(MakeOutputFolder(out, files));

  for (const auto& [file, matrix] : matrices)
    RETURN_IF_ERROR(WriteMatrix(out / file, arguments.format, matrix));
  RETURN_IF_ERROR(WriteIds(out / files[1], model.row_ids, arguments.model.input.spreadsheet));
  RETURN_IF_ERROR(WriteIds(out / files[2], model.column_ids, arguments.model.input.spreadsheet));
  if (!withheld.empty())
    RETURN_IF_ERROR(WriteIds(out / files[3], withheld, arguments.model.input.spreadsheet));
  if (flat.local_factors > 0) {
    Warn(
        "after the first {}, {} the local stage, which rests on this folder's own entries; for "
        "the shared factors alone, use --local off",
        Count(flat.row_factors.columns() - flat.local_factors - flat.series_factors, "factor"),
        Count(flat.local_factors, "holds", "hold"));
  }
  if (flat.mixture_factors > 0) {
    Warn(
        "after the first {}, {} what the mixtures add to each record, and the columns' factors "
        "there show its entries; take those out of anything that you pass on",
        Count(flat.row_factors.columns() - flat.local_factors - flat.mixture_factors, "factor"),
        Count(flat.mixture_factors, "holds", "hold"));
  }
  if (flat.series_factors > 0) {
    Warn(
        "the last {} each column's own series in time, and show its entries; take those out of "
        "anything that you pass on",
        Count(flat.series_factors, "factor holds", "factors hold"));
    Warn(
        "the shared factors are not safe to pass on either, as they hold a part of every party's "
        "series; `fedmc exposure` measures how much");
  } else if (!withheld.empty()) {
    Warn(
        "the rows in {} were withheld, and fitted from this folder's own entries: their factors "
        "and offsets show those entries, so take them out of anything that you pass on",
        files[3]);
  }
  Json facts{{"run_id", model.run_id},
             {"method", model.method},
             {"task", model.shared.facts().task},
             {"rank", flat.row_factors.columns()},
             {"mean", flat.mean},
             {"withheld_rows", withheld.size()},

             {"series_factors", flat.series_factors},
             {"transform", log ? "log" : "none"},
             {"apply", log ? Json("expm1") : Json()},
             {"transposed", model.field_order.transposed},
             {"prediction", log ? "expm1(" + sum + ")" : sum}};
  // The local stage may also reweigh the shared factors without adding any.
  const bool is_covered = node::HasPrivateRows(model) && (only_shared || !has_stage);
  facts["rows_covered_by_epsilon"] = is_covered;
  if (node::HasPrivateRows(model)) {
    Info("{}", is_covered
                   ? "--epsilon covers the rows' factors and offsets, and not the columns' files"
                   : "--epsilon does not cover this export, as it has the local stage");
  }
  if (flat.local_factors > 0) facts["local_factors"] = flat.local_factors;
  if (flat.mixture_factors > 0) facts["mixture_factors"] = flat.mixture_factors;
  if (predictor.typed() != nullptr) {
    RETURN_IF_ERROR(WriteFile(out / files.back(),
                              node::CodebookText(codebook, arguments.model.input.spreadsheet)));
    facts["codebook"] = files.back();
    facts["variables"] = NameOf(codebook.side);
    Warn(
        "the formula gives the numbers that were fitted; {} says what turns them into each "
        "variable's values",
        files.back());
  }
  RETURN_IF_ERROR(WriteJsonFile(out / files[0], facts));
  for (const std::string& file : files) RETURN_IF_ERROR(Print((out / file).string() + "\n"));
  return OkStatus();
}

}  // namespace

Command ExportCommand() {
  const auto a = std::make_shared<ExportArguments>();
  return {"export", "Write a model's factors, offsets and ids for other tools",
          "fedmc export out --format npy --out factors",
          ModelFlags(&a->model,
                     {ChoiceOption("format", {"csv", "npy", "mtx"},
                                   "The format of the numbers (default csv)", &a->format),
                      Required(PathOption("out", "DIR", "Folder for the files", &a->out))},
                     /*predicts=*/false),
          [a] { return Export(*a); }};
}

}  // namespace fedmc::cli
