#include "common/algebra/linear_algebra.h"
#include "common/base/random.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

TEST(LinearAlgebraTest, OrthonormaliseCopesWithDependentColumns) {
  const Matrix tall = Random(1).NormalMatrix(50, 3);
  for (const Matrix& input : {tall, SelectColumns(tall, {0, 1, 0}), Matrix(50, 3)}) {
    const Matrix q = Orthonormalise(input);
    Matrix error = InnerProducts(q, q);
    AddScaled(-1, Diagonal({1, 1, 1}), error);
    EXPECT_LT(Norm(error), 1e-13);
  }
}

TEST(LinearAlgebraTest, SubspaceDistanceIsTheSineOfTheAngle) {
  for (const double angle : {1.0, 1e-12}) {
    const Matrix turned(2, 1, {3 * std::cos(angle), 3 * std::sin(angle)});
    EXPECT_NEAR(SubspaceDistance(Matrix(2, 1, {3, 0}), turned), std::sin(angle), 1e-9 * angle);
  }
}

TEST(LinearAlgebraTest, ProductsMatchTheirDefinition) {
  for (const size_t width : {1, 7, 8, 21, 70}) {
    const Matrix tall = Random(1).NormalMatrix(103, width);
    const Matrix small = Random(2).NormalMatrix(width, width + 2);
    const Matrix product = Multiply(tall, small);
    const Matrix inner = InnerProducts(tall, product);
    for (size_t c = 0; c < width + 2; ++c) {
      const Matrix column = SelectColumns(product, {c});
      EXPECT_NEAR(column(102, 0),
                  Dot(SelectColumns(Transpose(tall), {102}), SelectColumns(small, {c})), 1e-10);
      EXPECT_NEAR(inner(width - 1, c), Dot(SelectColumns(tall, {width - 1}), column), 1e-10);
    }
  }
}

}  // namespace
}  // namespace fedmc
