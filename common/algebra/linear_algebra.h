// Dense linear algebra. "Tall" matrices have a row for each row of the catalogue; the
// others are no larger than the rank.
#pragma once

#include <vector>

#include "common/base/matrix.h"

namespace fedmc {

// The sum of the products of matching cells.
double Dot(const Matrix& a, const Matrix& b);
double Norm(const Matrix& a);

struct ColumnSize {
  double peak = 0;  // the largest magnitude
  double mean_square = 0;
};

std::vector<ColumnSize> MeasureColumns(const Matrix& tall);
// For each column, the sum of its squares, each times the weight of its row.
std::vector<double> ColumnSquares(const std::vector<double>& weights, const Matrix& tall);

// to += factor * from
void AddScaled(double factor, const Matrix& from, Matrix& to);
// The same, in one pass with the Dot of the result and `with`.
double AddScaledThenDot(double factor, const Matrix& from, Matrix& to, const Matrix& with);
void ScaleRows(const std::vector<double>& factors, Matrix& a);
void ScaleColumns(const std::vector<double>& factors, Matrix& a);
// Subtracts its mean from the last column.
void CentreLastColumn(Matrix& a);
void CentreColumns(Matrix& a);

// a b
Matrix Multiply(const Matrix& a, const Matrix& b);
// The same, with its rows `stride` apart in `product`. What lies between them is left alone.
void Multiply(const Matrix& a, const Matrix& b, size_t stride, double* product);
// The sum over the rows u of their weight times u u'.
Matrix WeightedGram(const std::vector<double>& weights, const Matrix& tall);
// a' b
Matrix InnerProducts(const Matrix& a, const Matrix& b);
Matrix Transpose(const Matrix& a);
Matrix Diagonal(const std::vector<double>& values);

// The top left corner of `a`, with zeros where `a` is smaller.
Matrix Resized(const Matrix& a, size_t rows, size_t columns);
Matrix SelectColumns(const Matrix& a, const std::vector<size_t>& columns);
Matrix SideBySide(const Matrix& left, const Matrix& right);

// The Q of a QR decomposition: orthonormal even if `tall` has dependent columns.
Matrix Orthonormalise(const Matrix& tall);

struct Eigensystem {
  std::vector<double> values;  // largest first
  Matrix vectors;              // in columns
};

Eigensystem SymmetricEigensystem(const Matrix& symmetric);

// `symmetric` to the power `exponent`, with its eigenvalues raised to a small positive floor.
Matrix SymmetricPower(const Matrix& symmetric, double exponent);

// A basis in which `first` is the identity, and `second` is diagonal with these values.
Eigensystem DiagonaliseBoth(const Matrix& first, const Matrix& second);

// The paper's SD_F between the spans of two tall matrices of one shape.
double SubspaceDistance(const Matrix& from, const Matrix& to);

// Shortens each row that is longer than `radius`.
void ClipRows(double radius, Matrix& a);
double LongestRow(const Matrix& a);

}  // namespace fedmc
