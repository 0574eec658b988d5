#include "node/variables/typed_scorer.h"

#include <algorithm>
#include <numbers>

#include "node/variables/draft.h"
#include "node/variables/encoding.h"

namespace fedmc::node {
namespace {

VariableScale UsualScale(const std::vector<const Variable*>& variables) {
  for (const VariableScale scale : {VariableScale::kLog, VariableScale::kRoot}) {
    const auto has_it = [scale](const Variable* variable) {
      return variable != nullptr && variable->scale == scale;
    };
    if (2 * std::ranges::count_if(variables, has_it) > std::ssize(variables)) return scale;
  }
  return VariableScale::kLinear;
}

}  // namespace

TypedScorer::TypedScorer(std::shared_ptr<const Scorer> fitted, ModelView view,
                         std::vector<Codebook> codebooks)
    : fitted_(std::move(fitted)), view_(std::move(view)) {
  const auto shared = std::make_shared<Shared>(Shared{std::move(codebooks)});
  const Model& model = view_.trained();
  std::map<std::pair<uint32_t, std::string_view>, uint32_t> sines;
  for (auto k = static_cast<uint32_t>(view_.columns()); k < fitted_->view().columns(); ++k)
    sines[{fitted_->view().FitOf(k).owner, fitted_->view().IdOf(k)}] = k;
  shared->columns.resize(view_.columns());
  for (uint32_t owner = 0; owner < shared->codebooks.size(); ++owner) {
    const Codebook& codebook = shared->codebooks[owner];
    const bool by_row = codebook.side == Side::kRows;
    shared->by_row.push_back(codebook.VariablesOf(by_row ? model.row_ids : Ids()));
    shared->levels.emplace_back(codebook, model.row_ids);
    const std::vector<const Variable*> variables =
        codebook.VariablesOf(by_row ? Ids() : model.column_ids);
    for (uint32_t k = 0; k < view_.columns(); ++k) {
      if (view_.FitOf(k).owner != owner) continue;
      Column& column = shared->columns[k] = ColumnFor(by_row ? nullptr : variables[k], k);
      if (const auto sine = sines.find({owner, SineIdOf(model.column_ids[k])}); sine != sines.end())
        column.sine = sine->second;
    }
    shared->keeps_order =
        shared->keeps_order && !by_row && !codebook.FollowsEntries() && sines.empty();
    if (codebook.HasTotals() && shared->rows_in_order.empty())
      shared->rows_in_order = RowsInOrder(model.row_ids, model.field_order);
  }
  const Codebook& all = model.field_order.codebook;
  const bool by_row = all.side == Side::kRows;
  shared->usual.scale = UsualScale(all.VariablesOf(by_row ? model.row_ids : model.column_ids));
  shared->of_unknown = all.Default() != nullptr ? all.Default() : &shared->usual;
  if (!by_row) shared->unknown.variable = shared->of_unknown;
  first_shared_ = shared_ = shared;
}

std::shared_ptr<const TypedScorer> TypedScorer::Over(std::shared_ptr<const Scorer> fitted) const {
  const auto other = std::make_shared<TypedScorer>(*this);
  const auto shared = std::make_shared<Shared>(*shared_);
  const auto forget_path = [](Column& column) {
    if (column.path != nullptr) column.path = std::make_shared<LazyPath>();
  };
  std::ranges::for_each(shared->columns, forget_path);
  for (auto& [number, column] : other->folded_) forget_path(column);
  other->shared_ = shared;
  other->fitted_ = std::move(fitted);
  return other;
}

bool TypedScorer::Describes(uint32_t row, uint32_t column) const {
  const auto is_fitted = [&](const LevelCoding::Level& level) {
    return !view_.trained().IsEmpty(level.row, view_.FitOf(column));
  };
  return fitted_->Describes(row, At(column).fitted) ||
         std::ranges::any_of(LevelsAt(row, column), is_fitted);
}

std::vector<double> TypedScorer::ProbabilitiesAt(uint32_t row, uint32_t column) const {
  constexpr double kLeast = 1e-9;  // so that they have a total
  std::vector<double> probabilities;
  double total = 0;
  for (const LevelCoding::Level& level : LevelsAt(row, column)) {
    const bool is_empty = view_.trained().IsEmpty(level.row, view_.FitOf(column));
    total += probabilities.emplace_back(
        std::isnan(level.code) ? 0
        : is_empty             ? kLeast
                   : std::clamp(fitted_->Predict(level.row, At(column).fitted), kLeast, 1.0));
  }
  for (double& probability : probabilities) probability *= ReciprocalOrZero(total);
  return probabilities;
}

// A fill that the model puts on the wrong side is taken to be just inside.
double TypedScorer::WithinLimit(double value, uint32_t row, uint32_t column) const {
  constexpr double kJustInside = 1e-3;
  const Censoring side = view_.CensoringOf(row, column);
  if (side == Censoring::kNone) return value;
  const double limit = view_.EntriesOf(column).ValueAt(row).value_or(value);
  const double step = kJustInside * (limit != 0 ? std::abs(limit) : 1);
  return side == Censoring::kBelow ? (value < limit ? value : limit - step)
                                   : (value > limit ? value : limit + step);
}

TypedScorer::Column TypedScorer::ColumnFor(const Variable* variable, uint32_t fitted) {
  const bool is_total = variable != nullptr && variable->type == VariableType::kTotal;
  return {variable, fitted, kUnknownId, is_total ? std::make_shared<LazyPath>() : nullptr};
}

const TypedScorer::Column& TypedScorer::At(uint32_t column) const {
  if (const auto found = folded_.find(column); found != folded_.end()) return found->second;
  return column < shared_->columns.size() ? shared_->columns[column] : shared_->unknown;
}

const Variable* TypedScorer::VariableAt(uint32_t row, uint32_t column) const {
  const std::vector<const Variable*>& by_row = shared_->by_row[view_.FitOf(column).owner];
  if (by_row.empty()) return At(column).variable;
  return row < by_row.size() ? by_row[row] : shared_->of_unknown;
}

double TypedScorer::ValueOf(double z, const QueryRow& row, uint32_t column) const {
  const Column& typed = At(column);
  if (typed.path != nullptr && row.known()) return FillOfTotal(row, column).value;
  const Variable* variable = VariableAt(row.row, column);
  if (const auto levels = LevelsAt(row.row, column); !levels.empty()) {
    const std::vector<double> probabilities = ProbabilitiesAt(row.row, column);
    const double code =
        levels[std::ranges::max_element(probabilities) - probabilities.begin()].code;
    return std::isnan(code) ? Allowed(*variable, 0) : code;
  }
  if (const auto category = shared_->levels[view_.FitOf(column).owner].CategoryOf(row.row)) {
    const auto levels = LevelsAt(*category, column);
    return ProbabilitiesAt(
        *category,
        column)[std::ranges::find(levels, row.row, &LevelCoding::Level::row) - levels.begin()];
  }
  const double fitted = fitted_->ValueOf(z, row, typed.fitted);
  if (typed.sine != kUnknownId)
    return AngleOf(*variable, std::atan2(fitted_->Predict(row, typed.sine), fitted));
  return WithinLimit(variable != nullptr ? Decode(*variable, fitted) : fitted, row.row, column);
}

TotalFill TypedScorer::FillOfTotal(const QueryRow& row, uint32_t column) const {
  const Column& typed = At(column);
  const auto predict = [&](const QueryRow& at) {
    return Decode(*typed.variable, fitted_->Predict(at, typed.fitted));
  };
  std::vector<TotalFill>& fills = typed.path->fills;
  std::call_once(typed.path->made, [&] {
    const std::vector<uint32_t>& rows = shared_->rows_in_order;
    std::vector<double> predictions;
    std::vector<double> entries;
    for (const uint32_t j : rows) {
      entries.push_back(view_.EntriesOf(column).ValueAt(j).value_or(NAN));
      predictions.push_back(std::isnan(entries.back()) ? predict(j) : entries.back());
    }
    const std::vector<TotalFill> path = PathOfTotal(predictions, entries);
    fills.resize(rows.size());
    for (size_t i = 0; i < rows.size(); ++i) fills[rows[i]] = path[i];
  });
  if (!row.time) return fills[row.row];
  // Between rows it runs straight, so that no two times can be out of order.
  const std::vector<double>& times = view_.trained().shared.timing.times;
  const size_t next = std::ranges::lower_bound(times, *row.time) - times.begin();
  if (next == 0)
    return {std::min(predict(row), fills.front().value), -INFINITY, fills.front().highest};
  if (next == times.size())
    return {std::max(predict(row), fills.back().value), fills.back().lowest, INFINITY};
  const TotalFill& before = fills[next - 1];
  const TotalFill& after = fills[next];
  if (before.value > after.value) return {before.value, -INFINITY, INFINITY};
  return {std::lerp(before.value, after.value,
                    (*row.time - times[next - 1]) / (times[next] - times[next - 1])),
          before.lowest, after.highest};
}

Bounds TypedScorer::IntervalOf(const QueryRow& row, uint32_t column,
                               const std::function<Bounds(uint32_t)>& of_fitted) const {
  const Column& typed = At(column);
  const Variable* variable = VariableAt(row.row, column);
  if (!LevelsAt(row.row, column).empty()) return {NAN, NAN};
  const Bounds fitted = of_fitted(typed.fitted);
  if (variable == nullptr) return fitted;
  if (typed.sine != kUnknownId) {
    const Bounds of_sine = of_fitted(typed.sine);
    const double cosine = fitted_->Predict(row, typed.fitted);
    const double sine = fitted_->Predict(row, typed.sine);
    const double angle = std::atan2(sine, cosine);
    // How far the point may move along the circle, against how far it is from the middle.
    const double reach = std::hypot(std::sin(angle) * (fitted.highest - fitted.lowest),
                                    std::cos(angle) * (of_sine.highest - of_sine.lowest)) /
                         2;
    const double turn = reach / std::hypot(sine, cosine);
    if (!(turn < std::numbers::pi)) return {variable->low, variable->high};
    return {AngleOf(*variable, angle - turn), AngleOf(*variable, angle + turn)};
  }
  if (variable->type == VariableType::kAngle &&
      fitted.highest - fitted.lowest >= variable->high - variable->low)
    return {variable->low, variable->high};
  const Bounds decoded{WithinLimit(Decode(*variable, fitted.lowest), row.row, column),
                       WithinLimit(Decode(*variable, fitted.highest), row.row, column)};
  if (typed.path == nullptr || !row.known()) return decoded;
  const TotalFill fill = FillOfTotal(row, column);
  const Bounds around{fill.lowest, fill.highest};
  return {std::min(around.Clip(decoded.lowest), fill.value),
          std::max(around.Clip(decoded.highest), fill.value)};
}

double TypedScorer::ErrorOf(double prediction, double value, const QueryRow& row,
                            uint32_t column) const {
  const Variable* variable = VariableAt(row.row, column);
  const bool is_angle = variable != nullptr && variable->type == VariableType::kAngle;
  return is_angle ? std::remainder(prediction - value, variable->high - variable->low)
                  : prediction - value;
}

FactorPair TypedScorer::LocalFactors() const {
  FactorPair factors = fitted_->LocalFactors();
  if (factors.columns.empty()) return factors;
  Matrix own(view_.columns(), factors.columns.columns());
  for (uint32_t k = 0; k < own.rows(); ++k)
    std::ranges::copy(factors.columns.row(At(k).fitted), own.row(k).begin());
  return {std::move(factors.rows), std::move(own)};
}

StatusOr<std::shared_ptr<const Scorer>> TypedScorer::FoldIn(const NewColumns& columns) const {
  // It has the variables of all nodes.
  const Codebook& codebook = view_.trained().field_order.codebook;
  const std::vector<const Variable*> by_name =
      codebook.VariablesOf(codebook.side == Side::kRows ? Ids() : columns.ids);
  const std::vector<const Variable*> drafted =
      columns.draft ? columns.draft->VariablesOf(columns.ids) : std::vector<const Variable*>();
  auto next = static_cast<uint32_t>(fitted_->view().columns());
  std::vector<Column> typed;
  std::vector<uint32_t> angles;
  NewColumns encoded{columns.ids, {}, {}, {}};
  for (uint32_t i = 0; i < columns.ids.size(); ++i) {
    const bool is_new = columns.numbers[i] == kUnknownId;
    const Column& known = At(columns.numbers[i]);
    const Variable* named = by_name.empty() ? nullptr : by_name[i];
    if (named == nullptr && !drafted.empty()) {
      const bool stands_alone =
          drafted[i] != nullptr &&
          (drafted[i]->type == VariableType::kAngle || !shared_->usual.IsEncoded());
      named = stands_alone ? drafted[i] : shared_->of_unknown;
    }
    typed.push_back(is_new ? ColumnFor(named, next++) : ColumnFor(known.variable, known.fitted));
    encoded.numbers.push_back(known.fitted);
    if (HasSine(typed[i].variable, codebook.side)) angles.push_back(i);
  }
  for (const uint32_t i : angles) {
    encoded.ids.push_back(SineIdOf(columns.ids[i]));
    encoded.numbers.push_back(At(columns.numbers[i]).sine);
    typed[i].sine = columns.numbers[i] == kUnknownId ? next++ : encoded.numbers.back();
  }
  encoded.data = EncodeColumns(columns.data, angles, [&](uint32_t j, uint32_t i) {
    return codebook.side == Side::kRows ? VariableAt(j, columns.numbers[i]) : typed[i].variable;
  });
  if (!columns.ids.empty())
    encoded.data =
        shared_->levels[view_.FitOf(columns.numbers[0]).owner].Expanded(std::move(encoded.data));
  encoded.notes = columns.notes;
  encoded.times = WithTimesOfSines(columns.times, angles);
  encoded.name_cell = [&](uint32_t j, uint32_t i) {
    return columns.name_cell(j, i < typed.size() ? i : angles[i - typed.size()]);
  };

  const auto grown = std::make_shared<TypedScorer>(*this);
  if (columns.draft) grown->drafts_.push_back(columns.draft);
  ASSIGN_OR_RETURN(grown->fitted_, fitted_->FoldIn(encoded));
  std::vector<FoldedColumn> given;
  auto number = static_cast<uint32_t>(view_.columns());
  for (uint32_t i = 0; i < typed.size(); ++i) {
    given.push_back(grown->AsGiven(columns, i, typed[i].fitted));
    grown->folded_[columns.numbers[i] == kUnknownId ? number++ : columns.numbers[i]] = typed[i];
  }
  grown->view_ = view_.With(std::move(given));
  return grown;
}

FoldedColumn TypedScorer::AsGiven(const NewColumns& columns, uint32_t i, uint32_t fitted) const {
  const ModelView& inner = fitted_->view();
  const ColumnFit fit = inner.FitOf(fitted);
  FoldedColumn column{columns.numbers[i],
                      columns.ids[i],
                      columns.data.Taken({&i, 1}),
                      {fit.b, fit.b + inner.trained().shared.width()}};
  if (fit.traits != nullptr) column.traits = *fit.traits;
  column.empty = inner.IsEmpty(fitted);
  column.notes = columns.notes.Taken({&i, 1});
  if (fit.forecasts != nullptr)
    column.forecasts.assign(fit.forecasts, fit.forecasts + 2 * inner.trained().row_ids.size());
  if (columns.times.columns() > 0) column.times = columns.times.Taken({&i, 1});
  if (fit.residuals == nullptr) return column;
  column.process = inner.ProcessOf(fitted);
  column.residuals = {fitted_, fit.residuals};
  return column;
}

}  // namespace fedmc::node
