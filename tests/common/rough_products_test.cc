#include "common/algebra/rough_products.h"

#include "common/algebra/linear_algebra.h"
#include "common/algebra/threads.h"
#include "common/base/random.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

double RelativeMiss(Matrix found, const Matrix& expected) {
  AddScaled(-1, expected, found);
  return Norm(found) / Norm(expected);
}

TEST(RoughProductsTest, AreNearTheExactOnesAtEveryTileShape) {
  for (const size_t width : {1, 15, 17, 33, 64, 100, 129}) {
    SCOPED_TRACE(width);
    const size_t rows = (size_t{1} << 20U) / width / width + 7;
    const Matrix tall = Random(1).NormalMatrix(rows, width);
    const Matrix square = Random(2).NormalMatrix(width, width);
    const Matrix product = MultiplyRoughly(tall, square);
    EXPECT_LT(RelativeMiss(product, Multiply(tall, square)), 1e-6);
    EXPECT_EQ(MultiplyRoughly(Matrix(tall), square), product);
    std::vector<double> weights;
    for (size_t j = 0; j < rows; ++j) weights.push_back(static_cast<double>(j % 3));
    Matrix weighted = tall;
    ScaleRows(weights, weighted);
    EXPECT_LT(RelativeMiss(RoughGram(weights, tall), InnerProducts(weighted, tall)), 1e-5);
  }
}

TEST(RoughProductsTest, ThreadsChangeNoBit) {
  const Matrix tall = Random(1).NormalMatrix(9000, 128);
  const Matrix square = Random(2).NormalMatrix(128, 128);
  const auto products = [&](int threads) {
    SetAlgebraThreads(threads);
    return std::pair(MultiplyRoughly(tall, square), RoughGram(std::vector(9000, 0.5), tall));
  };
  const auto on_three = products(3);
  EXPECT_EQ(on_three, products(1));
}

}  // namespace
}  // namespace fedmc
