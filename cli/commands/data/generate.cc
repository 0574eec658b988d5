#include <Eigen/QR>
#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>

#include "cli/commands/commands.h"
#include "cli/examples/examples.h"
#include "cli/output/csv_writer.h"
#include "common/base/eigen_view.h"
#include "common/base/limits.h"
#include "common/base/random.h"
#include "common/files/npy.h"

namespace fedmc::cli {
namespace {

struct GenerateArguments {
  int rows = 0;
  int columns = 0;
  int rank = 0;
  double p = 0;
  double kappa = 0;  // 0: B is Gaussian, as in the paper
  double noise = 0;
  double skew = 0;
  std::string example;
  int size = 0;  // 0: not given
  uint64_t seed = 1;
  std::string out;
};

// X = u b', with u orthonormal and entries of variance about 1.
struct Truth {
  Matrix u;
  Matrix b;

  double At(size_t row, size_t column) const {
    return std::inner_product(u.row(row).begin(), u.row(row).end(), b.row(column).begin(), 0.0);
  }
};

Matrix RandomOrthonormal(Random& random, int rows, int columns) {
  const Eigen::HouseholderQR<Eigen::MatrixXd> qr(View(random.NormalMatrix(rows, columns)));
  Eigen::MatrixXd q = Eigen::MatrixXd::Identity(rows, columns);
  q.applyOnTheLeft(qr.householderQ());
  return ToMatrix(q);
}

Truth MakeTruth(const GenerateArguments& a, Random& random) {
  Truth truth{RandomOrthonormal(random, a.rows, a.rank), {}};
  truth.b = a.kappa > 0 ? RandomOrthonormal(random, a.columns, a.rank)
                        : random.NormalMatrix(a.columns, a.rank);
  for (int c = 1; c < a.rank && a.kappa > 0; ++c)
    View(truth.b).col(c) *= std::pow(a.kappa, -c / (a.rank - 1.0));
  View(truth.b) *= std::sqrt(static_cast<double>(a.rows) * a.columns) / View(truth.b).norm();
  return truth;
}

// The chance that a cell of each row is observed.
std::vector<double> RowChances(const GenerateArguments& a) {
  std::vector<double> chances(a.rows);
  for (int j = 0; j < a.rows; ++j) chances[j] = std::pow(j + 10, -a.skew);
  const double mean = std::accumulate(chances.begin(), chances.end(), 0.0) / a.rows;
  for (double& chance : chances) chance = std::min(chance * a.p / mean, 1.0);
  return chances;
}

// Calls `visit` with each row that is drawn, at `chance` each. It costs a draw a hit, not a row.
template <typename Visit>
void DrawRows(Random& random, int rows, double chance, Visit visit) {
  const auto gap = [&] {
    return chance >= 1 ? 0
                       : std::min<double>(std::log(random.Uniform()) / std::log1p(-chance), rows);
  };
  for (auto row = static_cast<size_t>(gap()); row < static_cast<size_t>(rows);
       row += 1 + static_cast<size_t>(gap()))
    visit(row);
}

Status WriteEntries(const GenerateArguments& a, const Truth& truth, Random& random) {
  constexpr double kTestEntries = 100'000;
  const std::vector<double> chances = RowChances(a);
  const double test_chance = std::min(kTestEntries / a.rows / a.columns, 1.0);
  const Ids ids = NumberedIds(std::max(a.rows, a.columns));
  Random noise(a.seed + 1);  // apart, so that --noise changes the values and not the cells
  ASSIGN_OR_RETURN(CsvWriter train, CsvWriter::ToFile(Path(a.out) / "train.csv"));
  ASSIGN_OR_RETURN(CsvWriter test, CsvWriter::ToFile(Path(a.out) / "test.csv"));
  train.Field("row,column,value").EndLine();
  test.Field("row,column,value").EndLine();
  std::vector<int> last_observed_in(a.rows, -1);
  for (int k = 0; k < a.columns && train.ok(); ++k) {
    DrawRows(random, a.rows, chances[0], [&](size_t j) {
      if (chances[j] < chances[0] && random.Uniform() * chances[0] > chances[j]) return;
      last_observed_in[j] = k;
      train.Field(ids[j])
          .Field(ids[k])
          .Field(truth.At(j, k) * (1 + a.noise * (2 * noise.Uniform() - 1)))
          .EndLine();
    });
    DrawRows(random, a.rows, test_chance, [&](size_t j) {
      if (last_observed_in[j] != k)
        test.Field(ids[j]).Field(ids[k]).Field(truth.At(j, k)).EndLine();
    });
  }
  RETURN_IF_ERROR(train.Close());
  return test.Close();
}

Status WriteExample(const GenerateArguments& a) {
  if (a.rows + a.columns + a.rank > 0 || a.p + a.kappa + a.noise + a.skew > 0)
    return InputError("--example takes only --size, --seed and --out");
  const auto make = a.example == "shops"     ? ShopsExample
                    : a.example == "clinics" ? ClinicsExample
                                             : SensorsExample;
  Random random(a.seed);
  const Example files = make(std::max(a.size, 1), random);
  std::vector<std::string> names;
  for (const ExampleFile& file : files) names.push_back(file.name);
  RETURN_IF_ERROR(MakeOutputFolder(a.out, names));
  std::string listing;
  for (const ExampleFile& file : files) {
    const Path path = (Path(a.out) / file.name).lexically_normal();
    RETURN_IF_ERROR(WriteFile(path, file.text));
    listing += fmt::format("{}: {}\n", path.string(), file.about);
  }
  return Print(listing);
}

Status WriteMatrix(const GenerateArguments& a) {
  const char* absent = a.rows == 0      ? "rows"
                       : a.columns == 0 ? "columns"
                       : a.rank == 0    ? "rank"
                       : a.p == 0       ? "p"
                                        : nullptr;
  if (absent != nullptr)
    return InputError("--{} is required, unless you ask for an --example", absent);
  if (a.size > 0) return InputError("--size needs --example");
  if (a.rank > std::min(a.rows, a.columns))
    return InputError("--rank {} is above the size of a {} x {} matrix", a.rank, a.rows, a.columns);
  if (a.p * a.rows * a.columns > kMaxEntries ||
      size_t{1} * a.rank * std::max(a.rows, a.columns) > kMaxFactorCells) {
    return InputError("that is over the limit of {} entries, or of {} cells in a factor",
                      kMaxEntries, kMaxFactorCells);
  }
  const Path out = a.out;
  RETURN_IF_ERROR(MakeOutputFolder(out, {"train.csv", "test.csv", "true_u.npy", "true_b.npy"}));
  Random random(a.seed ^
                0x67656E6572617465U);  // so that a run with this seed does not start from the truth
  const Truth truth = MakeTruth(a, random);
  RETURN_IF_ERROR(WriteEntries(a, truth, random));
  RETURN_IF_ERROR(WriteFile(out / "true_u.npy", NpyBytes(truth.u)));
  RETURN_IF_ERROR(WriteFile(out / "true_b.npy", NpyBytes(truth.b)));
  return Print(fmt::format("observed entries: {}\nunobserved entries: {}\n",
                           (out / "train.csv").string(), (out / "test.csv").string()));
}

}  // namespace

Command GenerateCommand() {
  const auto a = std::make_shared<GenerateArguments>();
  return {
      "generate",
      "Write made-up data: an example federation, or a random low-rank matrix with its true "
      "factors",
      "fedmc generate --rows 500 --columns 1000 --rank 5 --p 0.2 --out problem",
      {ChoiceOption("example", {"shops", "clinics", "sensors"},
                    "Write the files of a tutorial, in place of a matrix", &a->example),
       IntegerOption("size", "N", "Give the example N times as many customers, patients or days", 1,
                     1000, &a->size),
       IntegerOption("rows", "N", "The number of rows of the matrix", 1, kMaxIds, &a->rows),
       IntegerOption("columns", "Q", "The number of its columns", 1, kMaxIds, &a->columns),
       IntegerOption("rank", "R", "Its rank", 1, kMaxRank, &a->rank),
       NumberOption("p", "P", "The chance that an entry is observed", 1e-12, 1, &a->p),
       NumberOption("kappa", "K",
                    "Condition number, with singular values in equal ratios (default: near 1)", 1,
                    1e12, &a->kappa),
       NumberOption("noise", "E",
                    "Multiply each observed entry by a uniform number from 1 - E to 1 + E", 0, 1e6,
                    &a->noise),
       NumberOption("skew", "A", "Observe row j in proportion to (j + 10)^-A (default 0)", 0, 10,
                    &a->skew),
       SeedOption("Seed (default 1)", &a->seed),
       Required(PathOption("out", "DIR", "Folder for the files", &a->out))},
      [a] { return a->example.empty() ? WriteMatrix(*a) : WriteExample(*a); }};
}

}  // namespace fedmc::cli
