#include "common/exchange/request.h"

#include <algorithm>
#include <cmath>

namespace fedmc {
namespace {

template <size_t... Places>
std::optional<Ask> FindAsk(int number, std::index_sequence<Places...> /*places*/) {
  std::optional<Ask> found;
  ((std::variant_alternative_t<Places, Ask>::kNumber == number
        ? void(found.emplace(std::in_place_index<Places>))
        : void()),
   ...);
  return found;
}

// Listing the fields changes nothing.
AskFields FieldsToRead(const Request& request) { return const_cast<Request&>(request).Fields(); }

template <typename T>
const T& OrBlank(const T* field) {
  static const T blank{};
  return field != nullptr ? *field : blank;
}

std::optional<Feature> NeedOf(const Ask& ask) {
  return std::visit([](const auto& own) { return own.Needs(); }, ask);
}

// Without units, weights or a cap, the loss is the plain squared error, and only that travels.
double RmseOf(const SharedModel& model, double loss, double plain_squares, double entries) {
  return model.scale * std::sqrt((model.IsPlain() ? loss : plain_squares) / std::max(entries, 1.0));
}

}  // namespace

std::optional<Ask> AskNumbered(int number) {
  return FindAsk(number, std::make_index_sequence<std::variant_size_v<Ask>>());
}

int Request::number() const {
  return std::visit([](const auto& own) { return own.kNumber; }, ask);
}

AskFields Request::Fields() {
  return std::visit([](auto& own) { return own.Fields(); }, ask);
}

const Matrix& Request::probe() const { return OrBlank(FieldsToRead(*this).probe); }
bool Request::second_moments() const { return OrBlank(FieldsToRead(*this).second_moments); }
bool Request::review() const { return OrBlank(FieldsToRead(*this).review); }
std::optional<uint32_t> Request::held_version() const {
  return OrBlank(FieldsToRead(*this).held_version);
}
const Matrix& Request::mixing() const { return OrBlank(FieldsToRead(*this).mixing); }
double Request::column_radius() const { return OrBlank(FieldsToRead(*this).column_radius); }
const NoisyTerms* Request::noisy_terms() const { return FieldsToRead(*this).noisy; }
const TrialShapes* Request::shapes() const { return FieldsToRead(*this).shapes; }
const std::vector<uint32_t>& Request::closed() const { return OrBlank(FieldsToRead(*this).closed); }
const std::string& Request::summed_run() const { return OrBlank(FieldsToRead(*this).summed_run); }

ModelKind Request::objective() const {
  return Is<CountAsk, CensusAsk, ChangesAsk>() ? ModelKind{} : model.kind;
}

SumsLayout Request::Layout() const {
  SumsLayout layout{.scalars = FirstScalars(IsPlain() ? kPlainScalars : kScalars.size())};
  std::visit([&](const auto& own) { own.Lay(model, layout); }, ask);
  return layout;
}

std::vector<Feature> Request::Features() const {
  std::vector<Feature> features = model.Features();
  if (const std::optional<Feature> own = NeedOf(ask)) features.push_back(*own);
  return features;
}

bool Request::IsCoherent() const {
  return std::visit([&](const auto& own) { return own.Suits(model, split); }, ask);
}

bool Request::IsPlain() const { return model.IsPlain() && NeedOf(ask) != Feature::kTreatedValues; }

Request CountRequest(const SharedModel& model) {
  Request count{CountAsk{}};
  count.model.u = Matrix(model.u.rows(), 0);
  count.model.withholding = model.withholding;
  count.model.treatment = model.treatment.ForCounting();
  count.model.kind = count.model.KindOfParts();
  return count;
}

Sums ZeroSums(const Request& request, size_t rows) {
  const SumsLayout layout = request.Layout();
  return {
      Matrix(rows, layout.row_width), Matrix(layout.order, layout.order),
      layout.statistics > 0 ? Matrix(1, layout.statistics) : Matrix(layout.order, layout.order)};
}

double TrainRmse(const SharedModel& model, const Sums& sums) {
  return RmseOf(model, sums.squared_error, sums.plain_squared_error, sums.entries);
}

double TestRmse(const SharedModel& model, const Sums& sums) {
  return RmseOf(model, sums.test_squared_error, sums.plain_test_squared_error, sums.test_entries);
}

}  // namespace fedmc
