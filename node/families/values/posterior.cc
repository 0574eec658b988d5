#include "node/families/values/posterior.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

#include "common/base/eigen_view.h"
#include "common/base/random.h"

namespace fedmc::node {
namespace {

// A line's own residuals count for as much as the others' once it has this many.
constexpr double kResidualsAtEvenOdds = 20;
constexpr double kFarthestResidual = 10;  // in deviations of the noise
constexpr size_t kMostCachedCells = size_t{1} << 24U;

const SparseColumns kNoEntries;

ColumnTraits TraitsOf(const ColumnFit& fit) {
  return fit.traits != nullptr ? *fit.traits : ColumnTraits{};
}

// A row of U, with a 1 in place of its offset.
Eigen::VectorXd DesignOf(const SharedModel& shared, uint32_t row) {
  Eigen::VectorXd design = View(shared.u).row(row);
  if (shared.offsets) design(design.size() - 1) = 1;
  return design;
}

}  // namespace

Posterior::Posterior(const Model& model, const SparseColumns& data, PartRange parts)
    : model_(model), entries_(ModelView::Of(model, kNoEntries), data, parts), prior_(model) {
  const auto trained = std::make_shared<Trained>(
      Trained{model.shared.withholding.Marks(model.shared.u.rows()), model.shared.Variances()});
  trained_ = trained;
  trained->tally.rows.resize(model.shared.u.rows());
  trained->tally.columns.resize(data.columns());
  for (uint32_t k = 0; k < data.columns(); ++k) AddColumn(k, 1, trained->tally);
  folded_ = {{}, {}, trained->tally.all, trained->tally.freedom};
  MeasureNoise();
}

Posterior::Posterior(const Posterior& trained, const ModelView& view)
    : model_(trained.model_),
      entries_(trained.entries_.With(view)),
      trained_(trained.trained_),
      folded_(trained.folded_),
      prior_(trained.prior_.With(view)) {
  for (const uint32_t k : view.FoldedColumns()) {
    if (k < model_.b.rows()) trained.AddColumn(k, -1, folded_);
    AddColumn(k, 1, folded_);
  }
  MeasureNoise();
}

std::unique_ptr<const Uncertainty> Posterior::With(const ModelView& view) const {
  return std::unique_ptr<const Uncertainty>(new Posterior(*this, view));
}

double Posterior::WeightOf(uint32_t row) const {
  return model_.shared.row_weights.empty() || row == kUnknownId ? 1
                                                                : model_.shared.row_weights[row];
}

template <typename Lines>
void Posterior::AddColumn(uint32_t column, double sign, Tally<Lines>& tally) const {
  const SharedModel& shared = model_.shared;
  // The entries may include gross ones, which the fit never saw.
  const double cap = shared.cap > 0 ? shared.cap : kFarthestResidual * std::sqrt(shared.noise);
  const auto [data, range] = entries_.Of(column);
  const ColumnFit fit = entries_.view().FitOf(column);
  double count = 0;
  for (uint64_t e = range.begin; e < range.end; ++e) {
    if (trained_->withheld[data.rows[e]]) continue;
    const double residual = model_.ResidualOf(data.rows[e], fit, data.values[e]);
    const double square = std::pow(cap > 0 ? std::clamp(residual, -cap, cap) : residual, 2);
    for (Residuals* line : {&tally.rows[data.rows[e]], &tally.columns[column], &tally.all})
      *line = {line->count + sign, line->squares + sign * square};
    ++count;
  }
  if (shared.noise != 0 || count == 0) return;
  tally.freedom += sign * count;
  const std::shared_ptr<const Matrix> inverse = InverseOf(column);
  for (size_t c = 0; c < shared.width(); ++c)
    tally.freedom -= sign * (1 - shared.ridge[c] * (*inverse)(c, c));
}

void Posterior::MeasureNoise() {
  const SharedModel& shared = model_.shared;
  const double count = folded_.all.count;
  const double squares = std::max(folded_.all.squares, 0.0);
  // A plain ridge has no noise of its own. The residuals are short of it by what B has spent.
  noise_ =
      shared.noise != 0 ? shared.noise : squares / std::max({folded_.freedom, count / 10, 1.0});
  // A weighted fit leaves each variable's residuals as small as its noise, and says nothing by it.
  typical_square_ = shared.weighted == Side::kNone ? squares / std::max(count, 1.0) : 0;
}

double Posterior::RelativeNoise(const std::vector<Residuals>& trained,
                                const std::map<uint32_t, Residuals>& changes, uint32_t line) const {
  if (!(typical_square_ > 0)) return 1;
  Residuals own = line < trained.size() ? trained[line] : Residuals();
  if (const auto change = changes.find(line); change != changes.end())
    own = {own.count + change->second.count, std::max(own.squares + change->second.squares, 0.0)};
  return (own.squares / typical_square_ + kResidualsAtEvenOdds) /
         (own.count + kResidualsAtEvenOdds);
}

std::shared_ptr<const Matrix> Posterior::InverseOf(uint32_t column) const {
  {
    const MutexLock lock(mutex_);
    if (const auto held = inverses_.find(column); held != inverses_.end()) return held->second;
  }
  auto inverse = std::make_shared<const Matrix>(Invert(column));
  const MutexLock lock(mutex_);
  if ((cached_cells_ += inverse->size()) > kMostCachedCells) {
    inverses_.clear();
    cached_cells_ = 0;
  }
  return inverses_[column] = std::move(inverse);
}

Matrix Posterior::Invert(uint32_t column) const {
  const SharedModel& shared = model_.shared;
  const size_t width = shared.width();
  const ColumnTraits traits = TraitsOf(entries_.view().FitOf(column));
  const auto [data, range] = entries_.Of(column);
  const auto [begin, end] = range;
  RowMajor design = RowMajor::Zero(Eigen::Index(end - begin), Eigen::Index(width));
  Eigen::VectorXd ridge(width);
  for (size_t c = 0; c < width; ++c) ridge(Eigen::Index(c)) = shared.ridge[c] / traits.weight;
  for (uint64_t e = begin; e < end; ++e) {
    const uint32_t row = data.rows[e];
    if (trained_->withheld[row]) continue;
    design.row(Eigen::Index(e - begin)) = std::sqrt(WeightOf(row)) * DesignOf(shared, row);
    if (!trained_->variances.empty())
      ridge.head(shared.rank()) += traits.discount * View(trained_->variances).row(row);
  }
  Eigen::MatrixXd normal = design.transpose() * design;
  // With no ridge and too few entries it would be singular.
  for (size_t c = 0; c < width; ++c) {
    const auto i = Eigen::Index(c);
    normal(i, i) += std::max(ridge(i), 1e-10 * normal(i, i) + 1e-100);
  }
  return ToMatrix(normal.ldlt().solve(Eigen::MatrixXd::Identity(normal.rows(), normal.cols())));
}

double Posterior::Leverage(uint32_t row, uint32_t column) const {
  const Eigen::VectorXd design = DesignOf(model_.shared, row);
  return design.dot(View(*InverseOf(column)) * design);
}

double Posterior::Deviation(const QueryRow& query, uint32_t column) const {
  const double deviation = DeviationIfMeasured(query.row, column);
  return model_.IsUnmeasured(query.row, entries_.view().FitOf(column))
             ? std::hypot(deviation, kUnmeasuredOffset)
             : deviation;
}

DrawnTable Posterior::Sample(const DrawKey& key) const {
  const size_t rows = model_.row_ids.size();
  Matrix row_errors(rows, trained_->variances.columns() + 1);
  for (uint32_t j = 0; j < rows; ++j) {
    Random random(Hash(model_.row_ids[j], key.Shared()));
    for (size_t c = 0; c < trained_->variances.columns(); ++c)
      row_errors(j, c) = std::sqrt(trained_->variances(j, c) / WeightOf(j)) * random.Normal();
    row_errors.row(j).back() = kUnmeasuredOffset * random.Normal();
  }
  SparseColumns room;
  const SparseColumns& data = entries_.Whole(room);
  DrawnTable draw{Matrix(data.columns(), rows)};
  for (uint32_t k = 0; k < data.columns(); ++k)
    SampleColumn(k, data, row_errors, key.Of(entries_.view().IdOf(k), data, k), draw.cells.row(k));
  return draw;
}

// The errors of b and of U go through the model, and noise makes up the rest of each deviation.
void Posterior::SampleColumn(uint32_t column, const SparseColumns& data, const Matrix& row_errors,
                             uint64_t seed, std::span<double> errors) const {
  Random random(seed);
  const ColumnFit fit = entries_.view().FitOf(column);
  const double noise = noise_ / (fit.traits != nullptr ? fit.traits->weight : 1);
  const Eigen::MatrixXd root =
      std::sqrt(noise) * Eigen::MatrixXd(View(*InverseOf(column)).llt().matrixL());
  const Matrix normals = random.NormalMatrix(model_.shared.width(), 1);
  for (uint32_t j = 0; j < errors.size(); ++j) {
    if (data.Find(j, column)) continue;
    const Eigen::VectorXd reach =
        root.transpose() * DesignOf(model_.shared, model_.PlaceOf(j, fit));
    double error = reach.dot(View(normals).col(0));
    double variance = reach.squaredNorm();
    for (size_t c = 0; c < trained_->variances.columns() && !trained_->withheld[j]; ++c) {
      error += row_errors(j, c) * fit.b[c];
      variance += trained_->variances(j, c) / WeightOf(j) * fit.b[c] * fit.b[c];
    }
    const double whole = std::pow(DeviationIfMeasured(j, column), 2);
    const double rest = random.Normal();
    errors[j] = !std::isfinite(variance) ? std::sqrt(whole) * rest
                : variance > whole       ? error * std::sqrt(whole / variance)
                                         : error + std::sqrt(whole - variance) * rest;
    if (model_.IsUnmeasured(j, fit)) errors[j] += row_errors.row(j).back();
  }
}

double Posterior::DeviationIfMeasured(uint32_t row, uint32_t column) const {
  const ColumnFit fit = entries_.view().FitOf(column);
  const bool empty = model_.IsEmpty(row, fit);
  if (column < model_.withheld_errors.rows() && row != kUnknownId && trained_->withheld[row])
    return std::sqrt(model_.withheld_errors(column, empty ? 0 : 1));
  row = empty ? kUnknownId : model_.PlaceOf(row, fit);
  if (column != kUnknownId && entries_.Of(column).range.size() == 0) column = kUnknownId;
  if (row == kUnknownId || column == kUnknownId) return DeviationOfUnknown(row, column);
  const SharedModel& shared = model_.shared;
  const ColumnTraits traits = TraitsOf(fit);
  const std::shared_ptr<const Matrix> held = InverseOf(column);
  const Matrix& inverse = *held;
  const Eigen::VectorXd design = DesignOf(shared, row);
  const double noise = noise_ / traits.weight;
  double doubt = noise * design.dot(View(inverse) * design);
  for (size_t c = 0; c < trained_->variances.columns(); ++c) {
    const double square = std::pow(fit.b[c], 2) + noise * inverse(c, c);
    doubt += traits.surcharge * trained_->variances(row, c) / WeightOf(row) * square;
  }
  if (shared.offsets && shared.variance_rule && shared.weighted == Side::kNone) {
    const double prior = prior_.VarianceOfRowOffsets();
    doubt += prior * noise_ / (noise_ + prior * shared.variance_rule->counts[row]);
  }
  // No prediction is in more doubt than one for a column that has no entries.
  doubt = std::min(doubt, std::max(std::pow(DeviationOfUnknown(row, kUnknownId), 2), 1.0));
  return std::sqrt((noise / WeightOf(row) + doubt) *
                   RelativeNoise(trained_->tally.rows, folded_.rows, row) *
                   RelativeNoise(trained_->tally.columns, folded_.columns, column));
}

double Posterior::DeviationOfUnknown(uint32_t row, uint32_t column) const {
  return prior_.Deviation(row == kUnknownId ? nullptr : model_.shared.u.row(row).data(),
                          entries_.view().FitOf(column), noise_ / WeightOf(row));
}

}  // namespace fedmc::node
