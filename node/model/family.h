#pragma once

#include <nlohmann/json.hpp>

#include "common/base/text.h"
#include "common/exchange/request.h"
#include "common/files/json_file.h"
#include "node/kernel/column_objective.h"
#include "node/model/contest.h"
#include "node/model/model_view.h"
#include "node/model/workspace.h"

namespace fedmc::node {

// What a node tells its operator once it has the model. None of it leaves the node.
struct Finding {
  std::string_view event;
  std::string message;
};

struct Inspection {
  std::vector<Finding> findings = {};
  Json errors = {};  // as Family::Review gives them, if the family measures them without a review
};

// What queries need to know of a family.
struct QueryTraits {
  // Whether predictions follow the training entries, which are then read whenever they are there.
  bool follows_entries = false;
  // Whether each node fits its own version of the withheld rows.
  bool fits_withheld_rows = true;
  // Whether its files are read as interactions, whose repeats add up.
  bool reads_interactions = false;
  // Whether it is measured by its lists, and not by an error.
  bool is_judged_by_lists = false;
  // Whether a column that it knows nothing of gets the most popular rows.
  bool lists_popular_rows = false;
  // What to tell a user who asks for predictions, for --clip or for lists. Any may be empty.
  std::string_view note_on_predictions = {};
  std::string_view note_on_clipping = {};
  std::string_view note_on_lists = {};
};

// One kind of model at a node: its answers in a run, its local fit, and its queries. It has no
// state of its own. node/families/families.cc lists them.
class Family {
 public:
  virtual ~Family() = default;

  virtual ModelKind kind() const = 0;
  // Of the families of one kind, the first that says so has the request, or the model.
  virtual bool Answers(const Request& request) const = 0;
  virtual bool Owns(const Model& /*model*/) const { return true; }

  // ---- In a run

  virtual std::unique_ptr<ColumnObjective> ObjectiveFor(const SharedModel& model) const = 0;
  // The node's sums, with no noise yet. `as_sent` is the request before it got places for the
  // node's own rows. Fails only if it needs a memory that `work` has lost.
  virtual StatusOr<Sums> Answer(const Request& request, const Request& as_sent,
                                Workspace& work) const = 0;
  // U at times that are not among its rows. Empty if it has no use for times.
  virtual Matrix FactorsAt(const SharedModel& /*model*/, std::span<const double> /*times*/) const {
    return {};
  }

  // ---- The local fit. `model` comes with its ids and its shared part.

  // Solves for all of the node's entries, and fits what only the node can. The table is unsplit.
  virtual void Fit(Workspace& work, Model& model) const = 0;
  // Takes out of the model's shared part what Fit or Review has put there, so that either can be
  // called again with other entries.
  virtual void Unfit(Model& model) const = 0;
  // Gives a model that Fit has made again whatever only a run could fit, from the `earlier` one.
  virtual void Inherit(const Model& /*earlier*/, Model& /*model*/) const {}
  // `shared` has been widened by these rows, which the federation has not seen.
  virtual void AdmitRows(const std::vector<uint32_t>& /*rows*/, SharedModel& /*shared*/) const {}
  // The same without the held-out entries, with the solutions of a review that has just been
  // answered, if any. Returns how the model does on those.
  virtual Json Review(Workspace& work, Model& model) const = 0;
  // Takes out of the shared rows of a fitted model what the node's `held_out` entries have put
  // there, as far as one step can. Those are among `all`, and both have the values that
  // AdaptTrained gives.
  virtual void Forget(const SparseColumns& all, const SparseColumns& held_out,
                      Model& model) const = 0;
  // Before Fit: signs that this node's data does not go with the others'.
  virtual std::vector<Finding> CompareWithPeers(Workspace& work, const Model& model) const = 0;
  // After it.
  virtual Inspection Inspect(Workspace& /*work*/, const Model& /*model*/) const { return {}; }
  // Empty if too few entries are held out.
  virtual StatusOr<std::optional<ModelScores>> Compare(const Contest& contest) const = 0;

  // ---- Queries

  virtual QueryTraits traits() const = 0;
  // Makes again what a stored model leaves out because it shows the entries. The model was solved
  // on those of `treated` in `parts`.
  virtual void Rebuild(const SparseColumns& /*treated*/, PartRange /*parts*/,
                       Model& /*model*/) const {}
  // Each gives a table the values that a scorer takes: the training table, and one to fold in.
  virtual void AdaptTrained(Table& /*table*/) const {}
  virtual Status AdaptNew(const Model& model, Table& table) const = 0;
  virtual std::shared_ptr<const Scorer> OpenScorer(ModelView view) const = 0;
  // What the rows of EmptySharedRows have.
  virtual std::string_view WhyRowsAreEmpty(const Model& /*model*/) const {
    return "no entry at any node";
  }
};

// Empty if no node of the model has such a variable.
std::string DescribeUnmeasuredRows(const Model& model);

// As in "2 rows have no entry at any node, first ...". Empty if there is no such row.
std::string DescribeEmptyRows(const Family& family, const Model& model);
}  // namespace fedmc::node
