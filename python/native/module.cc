// fedmc._native. python/fedmc/_native.pyi describes it.
#include <fcntl.h>
#include <unistd.h>

#include "common/base/version.h"
#include "common/files/series.h"
#include "node/query/node_result.h"
#include "node/query/query_options.h"
#include "python/native/imputations.h"
#include "python/native/open_model.h"
#include "python/native/side_fields.h"
#include "python/native/tables.h"

namespace fedmc::python {
namespace {

void WriteWithoutColumns(const std::string& from, const std::string& to) {
  RunUnlocked([&]() -> Status {
    ASSIGN_OR_RETURN(node::Model model, node::LoadModel(from));
    node::ForgetColumns(model);
    return node::SaveModel(to, model);
  });
}

std::vector<std::vector<double>> MissingCodesOfRows(const OpenModel& open, const Ids& row_ids) {
  const node::Codebook& codebook = open.trained().field_order.codebook;
  std::vector<std::vector<double>> codes;
  for (const node::Variable* variable : codebook.VariablesOf(row_ids))
    codes.push_back(variable != nullptr ? variable->missing : std::vector<double>());
  return codes;
}

std::map<std::string, std::map<double, std::string>> WordsByVariable(const OpenModel& open) {
  std::map<std::string, std::map<double, std::string>> words;
  for (const node::Variable& variable : open.predictor().codebook().variables) {
    for (size_t level = 0; level < variable.spellings.size(); ++level)
      words[variable.name][variable.codes[level]] = variable.spellings[level];
  }
  return words;
}

int OpenMemoryFile() {
  int descriptor = -1;
  RunUnlocked([&]() -> Status {
    ASSIGN_OR_RETURN(const File file, File::InMemory());
    // Where a standard stream is closed, as in joblib's workers, it would take that one's place.
    descriptor = fcntl(file.descriptor(), F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    return descriptor >= 0 ? OkStatus() : FileError("create", file.path());
  });
  return descriptor;
}

std::vector<py::bytes> AsBytes(const std::vector<Path>& paths) {
  std::vector<py::bytes> names;
  for (const Path& path : paths) names.emplace_back(path.string());
  return names;
}

void BindModel(py::module_& module) {
  py::class_<OpenModel>(module, "OpenModel")
      .def(py::init<std::string, bool>())
      .def("row_ids", [](const OpenModel& open) { return open.trained().row_ids; })
      .def("column_ids", [](const OpenModel& open) { return open.predictor().ColumnIds(); })
      .def("missing_codes", MissingCodesOfRows)
      .def("words", WordsByVariable)
      .def("draw", Draw)
      .def("probabilities", ProbabilitiesOf)
      .def("row_order", [](const OpenModel& open) { return open.predictor().ShownRows(); })
      .def("field_order", [](const OpenModel& open) { return open.trained().field_order; })
      .def("rank", [](const OpenModel& open) { return open.trained().shared.rank(); })
      .def("is_ranking",
           [](const OpenModel& open) {
             return open.predictor().family().traits().reads_interactions;
           })
      .def("folders", [](const OpenModel& open) { return AsBytes(open.predictor().folders()); })
      .def("read_table", &OpenModel::ReadTable)
      .def("read_queries", &OpenModel::ReadQueries)
      .def("predict", &OpenModel::Predict)
      .def("shape", &OpenModel::Shape)
      .def("complete", &OpenModel::Complete)
      .def("recommend", &OpenModel::Recommend)
      .def("similar", &OpenModel::Similar)
      .def("evaluate", &OpenModel::Evaluate)
      .def("share_that_differs", &OpenModel::ShareThatDiffers)
      .def("folded_in", &OpenModel::FoldedIn)
      .def("factors", &OpenModel::Factors);
}

}  // namespace

PYBIND11_MODULE(_native, module) {
  module.attr("VERSION") = ProgramVersion();
  module.attr("BASES") = node::kBasisNames;
  BindTables(module);
  BindSideFields(module);
  BindModel(module);
  module.def("check_clip", [](const Flags& flags) {
    node::QueryOptions unused;
    RunUnlocked([&] { return SetFlags({node::ClipFlag(&unused)}, flags); });
  });
  module.def("node_folder",
             [](const std::string& out) { return py::bytes(LatestRunOr(out).string()); });
  module.def("node_folders", [](const std::string& folder) {
    std::vector<Path> found;
    RunUnlocked([&]() -> Status {
      ASSIGN_OR_RETURN(found, node::NodeFolders(folder));
      return OkStatus();
    });
    return AsBytes(found);
  });
  module.def("open_memory_file", OpenMemoryFile);
  module.def("write_without_columns", WriteWithoutColumns);
}

}  // namespace fedmc::python
