// Dates as ids, and the filter of a series against dense algebra.
#include <Eigen/LU>
#include <cmath>

#include "common/base/random.h"
#include "common/time/shape_search.h"
#include "common/time/timeline.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

using enum TimeReading;
using testing::ElementsAre;

constexpr double kFirstOfMarch = 1709251200;  // of 2024
constexpr double kHour = 3600;

TEST(InstantsTest, EverySpellingOfAnInstantGivesOneTime) {
  for (const char* id : {"2024-03-01T13:00",
                         "2024-03-01 13:00:00",
                         "2024-03-01T13:00:00.000Z",
                         "2024/3/1 13:00",
                         "2024.03.01 13.00.00",
                         "2024-03-01 13",
                         "2024-03-01t14:00+01",
                         "2024-03-01 14:00:00 +0100",
                         "2024-03-01T07:30-05:30",
                         "2024-03-01 13:00 UTC",
                         "2024-03-01 15:00 GMT+2",
                         "20240301T1300",
                         "2024030113",
                         "202403011300",
                         "2024-03-01 14:00 CET",
                         "2024 3 1 13",
                         "01/03/2024 13:00",
                         "1/3/24 1:00 PM",
                         "01.03.2024, 13:00",
                         "01-03-24 13:00",
                         "01-Mar-2024 13:00",
                         "Fri, 1 March 2024 13:00:00 GMT",
                         "Mar 1, 2024 1pm",
                         "01Mar2024:13:00:00",
                         "01MAR24:13:00",
                         "Fri Mar  1 13:00:00 2024",
                         "Fri Mar 01 14:00:00 CET 2024",
                         "Fri Mar 01 06:00:00 -0700 2024",
                         "2024-061T13:00",
                         "2024061T13",
                         "2024-W09-5 13:00",
                         "2024W095T13",
                         "2024-03-01T13.0"}) {
    EXPECT_EQ(TimeOf(id, kDayFirst), kFirstOfMarch + 13 * kHour) << id;
  }
  for (const char* id :
       {"2024-03", "20240301", "Mar 2024", "03/01/2024", "2024-02-29 24:00", "3/1/24 12:00 AM"})
    EXPECT_EQ(TimeOf(id, kMonthFirst), kFirstOfMarch) << id;
  EXPECT_EQ(TimeOf("2024Q2", kDates), kFirstOfMarch + 31 * 24 * kHour);
  EXPECT_EQ(TimeOf("13:00:00.25", kDates), 13 * kHour + 0.25);
  EXPECT_EQ(TimeOf("01/03/2024", kDates), std::nullopt);
}

TEST(InstantsTest, WeeksStartOnMondayAndMayStartInTheYearBefore) {
  EXPECT_EQ(TimeOf("2025-W01", kDates), TimeOf("2024-12-30", kDates));
  EXPECT_EQ(TimeOf("2020-W53-7", kDates), TimeOf("2021-01-03", kDates));
}

// In hours from the first.
std::vector<double> HoursOf(const Ids& ids) {
  std::vector<double> times = TimesOf(ids, ChooseTimeReading(ids, false, kNone).value());
  for (size_t j = times.size(); j-- > 0;) times[j] = (times[j] - times[0]) / kHour;
  return times;
}

TEST(InstantsTest, TheWholeFileSettlesDecimalHoursAndDaysOfTheYear) {
  EXPECT_THAT(HoursOf({"T00.0", "T00.5", "T01.0"}), ElementsAre(0, 0.5, 1));
  EXPECT_THAT(HoursOf({"2024-03-01T00", "2024-03-01T00.25", "2024-03-01T00.5"}),
              ElementsAre(0, 0.25, 0.5));
  EXPECT_THAT(HoursOf({"2024-03-01T00.00", "2024-03-01T00.50"}), ElementsAre(0, 0.5));
  EXPECT_THAT(HoursOf({"2024-03-01T00.00", "2024-03-01T00.30"}), ElementsAre(0, 0.5));
  EXPECT_THAT(HoursOf({"2019 5 3", "2019 5 3.25", "2019 6 3", "2019 13 3"}),
              ElementsAre(0, 0.25, 24, 192));
  EXPECT_THAT(HoursOf({"2019 365 23.5", "2019 366 0", "2020 1 0.17"}),
              ElementsAre(0, 0.5, 2.0 / 3));
  EXPECT_THAT(HoursOf({"2019 5 3", "2019 5 4"}), ElementsAre(0, 24));
  EXPECT_THAT(HoursOf({"2019 51", "2019 52"}), ElementsAre()) << "these may be weeks";
}

TEST(InstantsTest, OtherIdsAreNoDates) {
  for (const char* id : {"",
                         "2024",
                         "12345678",
                         "1709251200",
                         "2024Q5",
                         "2024.03",
                         "1.10.12",
                         "10-11-12",
                         "2023-02-29",
                         "2024-13-01",
                         "2024-03-01 25:00",
                         "2024-03-01 10:61",
                         "2024-03-01x",
                         "13/13/2024",
                         "12",
                         "3:1",
                         "t50",
                         "May",
                         "Marathon 2024",
                         "1 Mar 13:00:00",
                         "2024061",
                         "2024-400",
                         "2023-W53",
                         "2024-W01-8",
                         "2024 152",
                         "T1",
                         "T12",
                         "1 2 3"})
    EXPECT_FALSE(IsDate(id)) << id;
}

TEST(InstantsTest, TheWholeFileSettlesTheDayAndTheMonth) {
  EXPECT_EQ(*SettleDates({"01/03/2024", "13/03/2024"}), kDayFirst);
  EXPECT_EQ(*SettleDates({"03/01/2024", "03/13/2024"}), kMonthFirst);
  EXPECT_EQ(*SettleDates({"01.03.2024", "02.03.2024"}), kDayFirst);
  EXPECT_EQ(*SettleDates({"2024-03-01", "05/05/2024"}), kDates);
  EXPECT_EQ(*SettleDates(
                {"03/01/2024 22:00", "03/01/2024 23:00", "03/02/2024 00:00", "03/02/2024 01:00"}),
            kMonthFirst);
  EXPECT_EQ(*SettleDates({"11/01/2024", "12/01/2024", "01/02/2024"}), kDayFirst);
  const Ids open{"03/01/2024", "03/02/2024", "03/03/2024"};
  EXPECT_TRUE(FailsWith(SettleDates(open).status(), "--dates"));
  EXPECT_EQ(*SettleDates(open, kDayFirst), kDayFirst);
  EXPECT_EQ(*SettleDates(open, kNone, std::array{kFirstOfMarch, kFirstOfMarch + 24 * kHour}),
            kMonthFirst);
  const std::array by_chance{kFirstOfMarch - 58 * 24 * kHour, kFirstOfMarch - 57 * 24 * kHour,
                             kFirstOfMarch - 24 * kHour};
  EXPECT_FALSE(SettleDates(open, kNone, by_chance).ok());
  EXPECT_EQ(*SettleDates({"24/03/30", "24/03/31", "24/04/01", "24/04/02"}), kYearFirst);
  EXPECT_EQ(*SettleDates({"29/03/24", "30/03/24", "31/03/24", "01/04/24"}), kDayFirst);
  EXPECT_EQ(TimeOf("24/03/01", kYearFirst), kFirstOfMarch);
  EXPECT_TRUE(FailsWith(
      ChooseTimeReading({"13/03/2024", "14/03/2024", "03/15/2024"}, false, kNone).status(),
      "\"03/15/2024\" is no day-first date"));
}

TEST(InstantsTest, ATimeIsSpeltLikeAnExampleOrElseInIso) {
  const double time = kFirstOfMarch + 9 * kHour;
  EXPECT_EQ(SpellLike("12/31/99 23:59", kMonthFirst, time), "03/01/24 09:00");
  EXPECT_EQ(SpellLike("5.12.1999 3:59", kDayFirst, time), "1.3.2024 9:00");
  EXPECT_EQ(SpellLike("1999-12-31T23:59:59+02:00", kDates, time), "2024-03-01T11:00:00+02:00");
  EXPECT_EQ(SpellLike("1999-12-31", kDates, time), "2024-03-01T09:00:00");
}

TEST(TimelineTest, ARangeOfHoursIsNotTakenForAZone) {
  EXPECT_FALSE(AreDates({"2024-03-01 07:00-08:00", "2024-03-01 08:00-09:00"}));
  EXPECT_TRUE(
      AreDates({"2024-03-10 00:00-05:00", "2024-03-10 01:00-05:00", "2024-03-10 03:00-04:00"}));
}

TEST(TimelineTest, PutsIdsInOrderAndKeepsOneSpellingOfEach) {
  Ids ids{"10", "9", "09", "-1.5"};
  EXPECT_EQ(*ChooseTimeReading(ids, false, kNone), kNone);
  PutInOrder(*ChooseTimeReading(ids, true, kNone), ids);
  EXPECT_THAT(ids, ElementsAre("-1.5", "9", "10"));
  EXPECT_EQ(*ChooseTimeReading({"b", "a"}, true, kNone), kPlaces);
}

Eigen::MatrixXd CovarianceOf(const Process& process, const std::vector<double>& clock) {
  const auto count = static_cast<Eigen::Index>(clock.size());
  return Eigen::MatrixXd::NullaryExpr(count, count, [&](Eigen::Index i, Eigen::Index j) {
    return process.Covariance(std::abs(clock[i] - clock[j])) + (i == j ? process.noise : 0);
  });
}

TEST(KalmanFilterTest, AgreesWithTheDenseCovariance) {
  const std::vector<double> clock{0, 1, 2, 2.5, 7, 8, 9, 200, 201, 203.25};
  const Matrix noise = Random(1).NormalMatrix(2, clock.size());
  const Eigen::Map<const Eigen::VectorXd> values(noise.row(0).data(), std::ssize(clock));
  const Eigen::Map<const Eigen::VectorXd> doubts(noise.row(1).data(), std::ssize(clock));
  TrialShapes shapes = ShapeLadder();
  shapes[0] = {1, 1, -6, -5};  // smooth
  shapes[1] = kUsualShape;
  const ShapeFits fits = FitShapes(shapes, clock, noise.row(0), noise.row(1));
  for (size_t l = 0; l < kTrialShapes; ++l) {
    const Process process(shapes[l]);
    EXPECT_NEAR(process.Covariance(0) + process.noise - process.Covariance(1), 1, 1e-9);
    const Eigen::MatrixXd precision = CovarianceOf(process, clock).inverse();
    const KalmanFilter filter(process, clock);
    Eigen::VectorXd duals = values;
    filter.Whiten({duals.data(), clock.size()});
    filter.WhitenTransposed({duals.data(), clock.size()});
    EXPECT_TRUE(duals.isApprox(precision * values, 1e-8));
    EXPECT_TRUE(Eigen::VectorXd::Map(filter.Precisions().data(), values.size())
                    .isApprox(precision.diagonal(), 1e-8));
    EXPECT_NEAR(filter.log_determinant(), -std::log(precision.determinant()), 1e-7);
    EXPECT_NEAR(fits.log_determinants[l], filter.log_determinant(), 1e-9);
    EXPECT_NEAR(fits.squares[l], values.dot(duals) + doubts.dot(precision * doubts), 1e-6);
  }
}

TEST(ShapeSearchTest, FindsTheShapeOfASeries) {
  const Process truth({2, 0, 0, -1});
  std::vector<double> clock;
  std::vector<double> values;
  Random random(1);
  const double fade = truth.Fades(1)[1];
  for (double part = 0; clock.size() < 20'000; clock.push_back(static_cast<double>(clock.size()))) {
    part = fade * part + std::sqrt(truth.variances[1] * (1 - fade * fade)) * random.Normal();
    values.push_back(part + std::sqrt(truth.noise) * random.Normal());
  }
  const auto deviances = [&](const TrialShapes& trials) {
    const ShapeFits fits = FitShapes(trials, clock, values, std::vector<double>(clock.size()));
    Trials found = fits.log_determinants;
    for (size_t l = 0; l < kTrialShapes; ++l) found[l] += 20'000 * std::log(fits.squares[l]);
    return found;
  };
  Shape shape{0, 4, 3, 2};
  for (int step = 0; step < 20; ++step) {
    ASSERT_OK(ImproveShape(
        [&, own = shape](const TrialShapes& trials) {
          Trials rises = deviances(trials);
          for (double& rise : rises) rise -= deviances({own})[0];
          return rises;
        },
        shape));
  }
  const Process found(shape);
  EXPECT_NEAR(found.noise, truth.noise, 0.05);
  const auto change = [](const Process& process) {
    return process.Covariance(0) - process.Covariance(10);
  };
  EXPECT_NEAR(change(found) / change(truth), 1, 0.1);
}

}  // namespace
}  // namespace fedmc
