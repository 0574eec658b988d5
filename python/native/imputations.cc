#include "python/native/imputations.h"

#include "node/query/answers.h"
#include "node/query/imputations.h"
#include "node/query/probabilities.h"

namespace fedmc::python {

py::bytearray Draw(const OpenModel& open, const Flags& flags, const py::function& show) {
  const node::Predictor& predictor = open.predictor();
  std::vector<double> cells;
  Pulse pulse(show);
  RunUnlocked([&]() -> Status {
    node::QueryOptions query;
    node::DrawOptions options;
    RETURN_IF_ERROR(SetFlags(Options{node::ClipFlag(&query)} + node::DrawFlags(&options), flags));
    RETURN_IF_ERROR(open.NeedEntries("completing the table"));
    ASSIGN_OR_RETURN(const auto imputations, node::Imputations::Open(predictor, options.seed));
    const node::Filler filler(predictor, node::ClipRange(query, predictor));
    for (const uint32_t j : predictor.ShownRows()) {
      for (uint32_t k = 0; k < predictor.view().columns(); ++k)
        cells.push_back(node::MeasuredValue(predictor, j, k));
    }
    for (int number = 1; number <= options.draws && pulse.Beat(number - 1, options.draws);
         ++number) {
      node::CompleteRows(imputations.Numbered(number), filler.range(),
                         [&](uint32_t /*row*/, std::span<const node::FilledCell> row) {
                           for (const node::FilledCell& cell : row) cells.push_back(cell.value);
                           return true;
                         });
    }
    filler.Advise();
    return OkStatus();
  });
  pulse.Rethrow();
  return Copied(cells);
}

py::tuple ProbabilitiesOf(const OpenModel& open) {
  Ids names;
  std::vector<double> cells;
  RunUnlocked([&]() -> Status {
    RETURN_IF_ERROR(open.NeedEntries("completing the table"));
    ASSIGN_OR_RETURN(const auto probabilities, node::Probabilities::Open(open.predictor()));
    for (const node::Probabilities::Level& level : probabilities.levels()) {
      names.push_back(level.name);
      for (uint32_t k = 0; k < open.predictor().view().columns(); ++k)
        cells.push_back(probabilities.At(level, k));
    }
    return OkStatus();
  });
  return py::make_tuple(names, Copied(cells));
}

}  // namespace fedmc::python
