#include "node/lists/row_blocks.h"

#include <numeric>

#include "common/base/random.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

// Its rows and its factors are of very different sizes, and one of each is zero.
Matrix UnevenFactors(size_t rows, size_t width, Random& random) {
  Matrix u = random.NormalMatrix(rows, width);
  for (size_t j = 0; j < rows; ++j) {
    for (size_t c = 0; c < width; ++c)
      u(j, c) *= j == 2 || c == 2 ? 0 : std::pow(10, static_cast<double>(j % 7 + c % 5) - 5);
  }
  return u;
}

double ProductOf(std::span<const double> a, std::span<const double> b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

TEST(RowSketchTest, NoProductExceedsItsCeiling) {
  Random random(1);
  for (const size_t width : {1, 3, 16, 33, 257}) {
    const Matrix u = UnevenFactors(101, width, random);
    const RowSketch sketch(u);
    for (const double size : {0.0, 1e-60, 1.0, 1e60}) {
      Matrix b = random.NormalMatrix(1, width);
      for (double& cell : b.cells()) cell *= size;
      const std::vector<double> ceilings = sketch.Ceilings(b.row(0));
      for (size_t j = 0; j < u.rows(); ++j)
        ASSERT_GE(ceilings[j], ProductOf(u.row(j), b.row(0))) << width << " " << size << " " << j;
    }
  }
}

TEST(RowSketchTest, FewRowsCouldBeAmongTheBest) {
  Random random(2);
  const Matrix u = random.NormalMatrix(5000, 64);
  const Matrix b = random.NormalMatrix(1, 64);
  std::vector<double> products;
  for (size_t j = 0; j < u.rows(); ++j) products.push_back(ProductOf(u.row(j), b.row(0)));
  std::ranges::sort(products, std::greater());
  EXPECT_LT(std::ranges::count_if(RowSketch(u).Ceilings(b.row(0)),
                                  [&](double ceiling) { return ceiling >= products[9]; }),
            30);
}

TEST(RowBlocksTest, ARoughProductHasSinglePrecision) {
  const Matrix u = Random(1).NormalMatrix(37, 11);
  const Matrix b = Random(2).NormalMatrix(7, 11);
  std::vector<const double*> columns;
  for (size_t k = 0; k < b.rows(); ++k) columns.push_back(b.row(k).data());
  const Matrix exact = RowBlocks(u).Times(columns);
  const Matrix rough = RowBlocks(u, /*rough=*/true).Times(columns);
  for (size_t k = 0; k < b.rows(); ++k) {
    for (size_t j = 0; j < u.rows(); ++j) EXPECT_NEAR(rough(k, j), exact(k, j), 1e-5);
  }
}

TEST(RowBlocksTest, AProductIsRightAndIgnoresTheOtherColumns) {
  Random random(3);
  const Matrix u = UnevenFactors(37, 11, random);
  const Matrix b = random.NormalMatrix(9, 11);
  std::vector<const double*> columns;
  for (size_t k = 0; k < b.rows(); ++k) columns.push_back(b.row(k).data());
  const RowBlocks blocks(u);
  const Matrix together = blocks.Times(columns);
  for (size_t k = 0; k < b.rows(); ++k) {
    const Matrix alone = blocks.Times({&columns[k], 1});
    for (size_t j = 0; j < u.rows(); ++j) {
      EXPECT_EQ(together(k, j), alone(0, j));
      EXPECT_NEAR(alone(0, j), ProductOf(u.row(j), b.row(k)),
                  1e-13 * std::sqrt(ProductOf(u.row(j), u.row(j))));
    }
  }
}

}  // namespace
}  // namespace fedmc
