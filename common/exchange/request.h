#pragma once

#include "common/exchange/ask.h"
#include "common/exchange/change_asks.h"
#include "common/exchange/counting_asks.h"
#include "common/exchange/fitting_asks.h"
#include "common/exchange/noisy_asks.h"
#include "common/exchange/paper_asks.h"
#include "common/exchange/ranking_asks.h"
#include "common/exchange/table_asks.h"
#include "common/exchange/timed_asks.h"
#include "common/sums/precision.h"

namespace fedmc {

// One exchange: what the center asks of every node. Sums is what comes back.

// Every kind of request; see ask.h.
using Ask = std::variant<GradientAsk, CensusAsk, CountAsk, PowerAsk, SpreadsAsk, HeldGradientAsk,
                         StepColumnsAsk, NoisyCountAsk, NoisyGradientAsk, ShapesAsk, ListScoresAsk,
                         SiteUnitsAsk, PairCountsAsk, ComponentWeightsAsk, ComponentMomentsAsk,
                         GroupScoresAsk, ChangesAsk, NoisyPowerAsk>;

// A blank one. Empty if no ask has that number.
std::optional<Ask> AskNumbered(int number);

struct Request {
  Ask ask = GradientAsk{};
  SharedModel model = {};
  Split split = {};
  Precision precision = {};

  template <typename... Asks>
  bool Is() const {
    return (std::holds_alternative<Asks>(ask) || ...);
  }

  int number() const;
  AskFields Fields();
  // The fields that several asks have. One that this ask lacks reads as empty, false or null.
  const Matrix& probe() const;
  bool second_moments() const;
  bool review() const;
  std::optional<uint32_t> held_version() const;
  const Matrix& mixing() const;
  double column_radius() const;
  const NoisyTerms* noisy_terms() const;
  const TrialShapes* shapes() const;
  const std::vector<uint32_t>& closed() const;
  const std::string& summed_run() const;

  // Whose loss the sums are of. Counts are of none, and name the first.
  ModelKind objective() const;
  SumsLayout Layout() const;
  std::vector<Feature> Features() const;
  // Whether the ask, the model and the split go together.
  bool IsCoherent() const;
  // Whether it treats values as release 1.0.0 does. Any other request gets more scalars.
  bool IsPlain() const;

  size_t SharedRows() const { return model.u.rows() - model.withholding.rows.size(); }
};

// The count of the rows that `model` shares. It shows nothing else of the model.
Request CountRequest(const SharedModel& model);

// Zeros, in the shape of every answer to `request`. On the wire, it has only the shared `rows`.
Sums ZeroSums(const Request& request, size_t rows);
inline Sums ZeroSums(const Request& request) { return ZeroSums(request, request.model.u.rows()); }

// The RMSE of a gradient's sums, in the data's units, on the fitted and on the held-out entries.
double TrainRmse(const SharedModel& model, const Sums& sums);
double TestRmse(const SharedModel& model, const Sums& sums);

}  // namespace fedmc
