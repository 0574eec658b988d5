// A model that Python holds.
#pragma once

#include <memory>
#include <optional>

#include "node/query/query_options.h"
#include "python/native/calls.h"

namespace fedmc::python {

// python/fedmc/_native.pyi describes the calls. Each takes and gives cells the way round that the
// training table had them. No call changes what the model answers, and several may run at once.
class OpenModel {
 public:
  using IdList = std::optional<std::pair<std::string, Ids>>;  // with a name for messages

  OpenModel(const std::string& folder, bool with_stages);
  explicit OpenModel(node::Predictor predictor) : predictor_(std::move(predictor)) {}

  const node::Predictor& predictor() const { return predictor_; }
  const node::Model& trained() const { return predictor_.trained(); }

  node::Table ReadTable(const std::string& path, const Flags& flags) const;
  py::tuple ReadQueries(const std::string& path, const Flags& flags) const;

  py::tuple Predict(Ids line_ids, Ids field_ids, const py::buffer& lines, const py::buffer& fields,
                    const py::buffer& times, const Flags& flags, const py::function& show) const;
  void Complete(const py::buffer& values, const py::buffer& observed, const py::buffer& lows,
                const py::buffer& highs, const Flags& flags, const py::function& show) const;
  py::tuple Recommend(const std::optional<Ids>& columns, const IdList& candidates,
                      const IdList& excluded, const Flags& flags, const py::function& show) const;
  py::tuple Similar(const std::string& row, const IdList& candidates, const IdList& excluded,
                    const Flags& flags) const;
  std::string Evaluate(const node::Table& truth, const std::string& name, const IdList& candidates,
                       const IdList& excluded, const Flags& flags) const;
  std::unique_ptr<OpenModel> FoldedIn(const node::Table& table, const std::string& name) const;
  double ShareThatDiffers(const node::Table& table) const;
  py::dict Factors() const;
  py::object Shape(bool with_unmeasured) const;
  Status NeedEntries(std::string_view purpose) const;

 private:
  Status CheckHasEntriesFor(const node::QueryOptions& query) const;

  const node::Predictor predictor_;
};

}  // namespace fedmc::python
