#include "methods/private/readings.h"

#include "common/algebra/linear_algebra.h"

namespace fedmc::methods {

void TurnFactorsOf(Matrix& u, const Matrix& turn) {
  Matrix whole = Resized(turn, u.columns(), u.columns());
  whole(turn.rows(), turn.rows()) = 1;
  u = Multiply(u, whole);
}

void Readings::AddFactors(size_t count) {
  for (Matrix* matrix : {&means_, &weights_, &doubts_})
    *matrix = SideBySide(Matrix(matrix->rows(), count), *matrix);
}

void Readings::Add(size_t row, size_t column, double value, double variance, double memory) {
  double& weight = weights_(row, column);
  weight = memory * weight + 1 / variance;
  const double share = 1 / (variance * weight);
  means_(row, column) += share * (value - means_(row, column));
  doubts_(row, column) =
      (1 - share) * (1 - share) * doubts_(row, column) + share * share * variance;
}

// The cells' errors are taken to be independent, before and after.
void Readings::TurnFactors(const Matrix& turn) {
  const auto invert_weights = [this] {
    for (double& weight : weights_.cells()) weight = 1 / weight;
  };
  Matrix squares = turn;
  for (double& cell : squares.cells()) cell *= cell;
  TurnFactorsOf(means_, turn);
  TurnFactorsOf(doubts_, squares);
  invert_weights();
  TurnFactorsOf(weights_, squares);
  invert_weights();
}

}  // namespace fedmc::methods
