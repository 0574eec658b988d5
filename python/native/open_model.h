// A model that Python holds.
#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include "node/model/query_options.h"
#include "python/native/calls.h"

namespace fedmc::python {

// python/fedmc/_native.pyi describes the calls. Each takes and gives cells the way round that the
// training table had them. Calls on one model take turns.
class OpenModel {
 public:
  using IdList = std::optional<std::pair<std::string, Ids>>;  // with a name for messages

  explicit OpenModel(const std::string& folder);
  OpenModel(Predictor predictor, bool has_entries)
      : predictor_(std::move(predictor)), has_entries_(has_entries) {}

  const Predictor& predictor() const { return predictor_; }
  const Model& model() const { return predictor_.model(); }

  Table ReadTable(const std::string& path, const Flags& flags);
  py::tuple ReadQueries(const std::string& path, const Flags& flags);

  py::tuple Predict(Ids line_ids, Ids field_ids, const py::buffer& lines, const py::buffer& fields,
                    const Flags& flags, const py::function& show);
  void Complete(const py::buffer& values, const py::buffer& observed, const py::buffer& lows,
                const py::buffer& highs, const Flags& flags, const py::function& show);
  py::tuple Recommend(const std::optional<Ids>& columns, const IdList& candidates,
                      const IdList& excluded, const Flags& flags, const py::function& show);
  py::tuple Similar(const std::string& row, const IdList& candidates, const IdList& excluded,
                    const Flags& flags);
  std::string Evaluate(const Table& truth, const std::string& name, const Flags& flags);
  std::unique_ptr<OpenModel> FoldedIn(const Table& table, const std::string& name);
  double ShareThatDiffers(const Table& table);
  py::dict Factors();
  py::object Shape() const;

 private:
  // RunUnlocked, in turn. The predictor then forgets any times that `work` taught it.
  void Run(const std::function<Status()>& work);
  Status NeedEntries(std::string_view purpose) const;
  Status CheckHasEntriesFor(const QueryOptions& query) const;
  // Null if `query` asks for none. They last until the next call.
  StatusOr<Intervals*> IntervalsFor(const QueryOptions& query);

  std::mutex turn_;
  Predictor predictor_;
  bool has_entries_ = false;
  // The last that were asked for, since calibrating reads the folder again.
  std::unique_ptr<Intervals> intervals_;
  double intervals_level_ = 0;
};

}  // namespace fedmc::python
