#include "node/families/values/posterior.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

#include "common/base/eigen_view.h"
#include "common/base/random.h"
#include "common/tls/identity.h"

namespace fedmc::node {
namespace {

// A line's own residuals count for as much as the others' once it has this many.
constexpr double kResidualsAtEvenOdds = 20;
constexpr double kFarthestResidual = 10;  // in deviations of the noise
constexpr size_t kMostCachedCells = size_t{1} << 26U;

struct Residuals {
  double count = 0;
  double squares = 0;
};

std::vector<double> RelativeNoises(const std::vector<Residuals>& lines, double mean_square) {
  std::vector<double> noises;
  for (const Residuals& line : lines)
    noises.push_back(mean_square > 0 ? (line.squares / mean_square + kResidualsAtEvenOdds) /
                                           (line.count + kResidualsAtEvenOdds)
                                     : 1);
  return noises;
}

// A row of U, with a 1 in place of its offset.
Eigen::VectorXd DesignOf(const SharedModel& shared, uint32_t row) {
  Eigen::VectorXd design = View(shared.u).row(row);
  if (shared.offsets) design(design.size() - 1) = 1;
  return design;
}

}  // namespace

Posterior::Posterior(const Model& model, const SparseColumns& data, PartRange parts)
    : model_(model),
      data_(data),
      parts_(parts),
      withheld_(model.shared.withholding.Marks(model.shared.u.rows())),
      variances_(model.shared.Variances()),
      prior_(model),
      inverses_(data.columns()) {
  MeasureNoise();
}

double Posterior::WeightOf(uint32_t row) const {
  return model_.shared.row_weights.empty() || row == kUnknownId ? 1
                                                                : model_.shared.row_weights[row];
}

double Posterior::ResidualAt(uint32_t column, uint64_t entry) const {
  const double residual = model_.ResidualOf(data_.rows[entry], column, data_.values[entry]);
  // The entries may include gross ones, which the fit never saw.
  const double cap = model_.shared.cap > 0 ? model_.shared.cap
                                           : kFarthestResidual * std::sqrt(model_.shared.noise);
  return cap > 0 ? std::clamp(residual, -cap, cap) : residual;
}

void Posterior::MeasureNoise() {
  const SharedModel& shared = model_.shared;
  std::vector<Residuals> rows(shared.u.rows());
  std::vector<Residuals> columns(data_.columns());
  Residuals all;
  for (uint32_t k = 0; k < data_.columns(); ++k) {
    const auto [begin, end] = data_.Column(k, parts_);
    for (uint64_t e = begin; e < end; ++e) {
      if (withheld_[data_.rows[e]]) continue;
      const double square = std::pow(ResidualAt(k, e), 2);
      for (Residuals* line : {&rows[data_.rows[e]], &columns[k], &all})
        *line = {line->count + 1, line->squares + square};
    }
  }
  const double mean_square = all.squares / std::max(all.count, 1.0);
  noise_ = shared.noise;
  if (noise_ == 0) {
    // A plain ridge has no noise of its own. The residuals are short of it by what B has spent.
    double left = 0;
    for (uint32_t k = 0; k < data_.columns(); ++k) {
      left += columns[k].count;
      const std::shared_ptr<const Matrix> inverse = InverseOf(k);
      for (size_t c = 0; c < shared.width() && columns[k].count > 0; ++c)
        left -= 1 - shared.ridge[c] * (*inverse)(c, c);
    }
    noise_ = all.squares / std::max({left, all.count / 10, 1.0});
  }
  // A weighted fit leaves each variable's residuals as small as its noise, and says nothing by it.
  const double typical = shared.weighted == Side::kNone ? mean_square : 0;
  row_noises_ = RelativeNoises(rows, typical);
  column_noises_ = RelativeNoises(columns, typical);
}

std::shared_ptr<const Matrix> Posterior::InverseOf(uint32_t column) const {
  {
    const MutexLock lock(mutex_);
    if (inverses_[column] != nullptr) return inverses_[column];
  }
  auto inverse = std::make_shared<const Matrix>(Invert(column));
  const MutexLock lock(mutex_);
  if ((cached_cells_ += inverse->size()) > kMostCachedCells) {
    std::ranges::fill(inverses_, nullptr);
    cached_cells_ = 0;
  }
  return inverses_[column] = std::move(inverse);
}

Matrix Posterior::Invert(uint32_t column) const {
  const SharedModel& shared = model_.shared;
  const size_t width = shared.width();
  const ColumnTraits traits = model_.traits.empty() ? ColumnTraits{} : model_.traits[column];
  const auto [begin, end] = data_.Column(column, parts_);
  RowMajor design = RowMajor::Zero(Eigen::Index(end - begin), Eigen::Index(width));
  Eigen::VectorXd ridge(width);
  for (size_t c = 0; c < width; ++c) ridge(Eigen::Index(c)) = shared.ridge[c] / traits.weight;
  for (uint64_t e = begin; e < end; ++e) {
    const uint32_t row = data_.rows[e];
    if (withheld_[row]) continue;
    design.row(Eigen::Index(e - begin)) = std::sqrt(WeightOf(row)) * DesignOf(shared, row);
    if (!variances_.empty())
      ridge.head(shared.rank()) += traits.discount * View(variances_).row(row);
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
  return model_.IsUnmeasured(query.row, model_.FitOf(column))
             ? std::hypot(deviation, kUnmeasuredOffset)
             : deviation;
}

DrawnTable Posterior::Sample(const DrawKey& key) const {
  const size_t rows = model_.row_ids.size();
  Matrix row_errors(rows, variances_.columns() + 1);
  for (uint32_t j = 0; j < rows; ++j) {
    Random random(Hash(model_.row_ids[j], key.Shared()));
    for (size_t c = 0; c < variances_.columns(); ++c)
      row_errors(j, c) = std::sqrt(variances_(j, c) / WeightOf(j)) * random.Normal();
    row_errors.row(j).back() = kUnmeasuredOffset * random.Normal();
  }
  DrawnTable draw{Matrix(data_.columns(), rows)};
  for (uint32_t k = 0; k < data_.columns(); ++k)
    SampleColumn(k, row_errors, key.Of(model_.column_ids[k], data_, k), draw.cells.row(k));
  return draw;
}

// The errors of b and of U go through the model, and noise makes up the rest of each deviation.
void Posterior::SampleColumn(uint32_t column, const Matrix& row_errors, uint64_t seed,
                             std::span<double> errors) const {
  Random random(seed);
  const ColumnFit fit = model_.FitOf(column);
  const double noise = noise_ / (fit.traits != nullptr ? fit.traits->weight : 1);
  const Eigen::MatrixXd root =
      std::sqrt(noise) * Eigen::MatrixXd(View(*InverseOf(column)).llt().matrixL());
  const Matrix normals = random.NormalMatrix(model_.shared.width(), 1);
  for (uint32_t j = 0; j < errors.size(); ++j) {
    if (data_.Find(j, column)) continue;
    const Eigen::VectorXd reach =
        root.transpose() * DesignOf(model_.shared, model_.PlaceOf(j, fit));
    double error = reach.dot(View(normals).col(0));
    double variance = reach.squaredNorm();
    for (size_t c = 0; c < variances_.columns() && !withheld_[j]; ++c) {
      error += row_errors(j, c) * fit.b[c];
      variance += variances_(j, c) / WeightOf(j) * fit.b[c] * fit.b[c];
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
  const bool empty = model_.IsEmpty(row, model_.FitOf(column));
  if (column < model_.withheld_errors.rows() && row != kUnknownId && withheld_[row])
    return std::sqrt(model_.withheld_errors(column, empty ? 0 : 1));
  row = empty ? kUnknownId : model_.PlaceOf(row, model_.FitOf(column));
  if (column != kUnknownId && data_.Column(column, parts_).size() == 0) column = kUnknownId;
  if (row == kUnknownId || column == kUnknownId) return DeviationOfUnknown(row, column);
  const SharedModel& shared = model_.shared;
  const ColumnTraits traits = model_.traits.empty() ? ColumnTraits{} : model_.traits[column];
  const std::shared_ptr<const Matrix> held = InverseOf(column);
  const Matrix& inverse = *held;
  const Eigen::VectorXd design = DesignOf(shared, row);
  const double noise = noise_ / traits.weight;
  double doubt = noise * design.dot(View(inverse) * design);
  for (size_t c = 0; c < variances_.columns(); ++c) {
    const double square = std::pow(model_.b(column, c), 2) + noise * inverse(c, c);
    doubt += traits.surcharge * variances_(row, c) / WeightOf(row) * square;
  }
  if (shared.offsets && shared.variance_rule && shared.weighted == Side::kNone) {
    const double prior = prior_.VarianceOfRowOffsets();
    doubt += prior * noise_ / (noise_ + prior * shared.variance_rule->counts[row]);
  }
  // No prediction is in more doubt than one for a column that has no entries.
  doubt = std::min(doubt, std::max(std::pow(DeviationOfUnknown(row, kUnknownId), 2), 1.0));
  return std::sqrt((noise / WeightOf(row) + doubt) * row_noises_[row] * column_noises_[column]);
}

double Posterior::DeviationOfUnknown(uint32_t row, uint32_t column) const {
  return prior_.Deviation(row == kUnknownId ? nullptr : model_.shared.u.row(row).data(), column,
                          noise_ / WeightOf(row));
}

}  // namespace fedmc::node
