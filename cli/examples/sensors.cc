// Two sites read temperatures every hour. All sensors feel the same weather and the same day, each
// in its own measure. Single readings go missing, and now and then a whole site is out.
#include <fmt/format.h>

#include <array>
#include <cmath>
#include <numbers>

#include "cli/examples/examples.h"
#include "common/time/instants.h"

namespace fedmc::cli {
namespace {

constexpr size_t kSensorsOfASite = 8;
constexpr size_t kSensorHours = size_t{28} * 24;
constexpr double kFirstReading = 1709251200;  // 2024-03-01

// For each hour: two slow kinds of weather, and the time of day as a sine and a cosine.
Matrix MakeWeather(size_t hours, Random& random) {
  Matrix weather(hours, 4);
  for (size_t j = 0; j < hours; ++j) {
    for (size_t c = 0; c < 2; ++c)
      weather(j, c) = (j > 0 ? 0.95 * weather(j - 1, c) : 0) + 0.5 * random.Normal();
    const double angle = std::numbers::pi * static_cast<double>(j) / 12;
    weather(j, 2) = -2 * std::sin(angle);
    weather(j, 3) = -2 * std::cos(angle);
  }
  return weather;
}

// The site's table, and the readings that are missing from it. Its times are spelt like `a_time`.
void AddSite(const std::string& site, std::string_view a_time, const Matrix& weather,
             Random& random, Example& files) {
  constexpr double kLostShare = 0.1;
  constexpr double kChanceOfAnOutage = 0.01;
  constexpr int kHoursOfAnOutage = 12;
  const Matrix exposure = random.NormalMatrix(kSensorsOfASite, weather.columns());
  std::string table = "time";
  std::string lost = "time,sensor,value\n";
  for (size_t k = 1; k <= kSensorsOfASite; ++k) table += fmt::format(",{}-{}", site, k);
  std::array<double, kSensorsOfASite> drifts{};
  for (size_t j = 0, back_at = 0; j < weather.rows(); ++j) {
    if (random.Uniform() < kChanceOfAnOutage) back_at = j + kHoursOfAnOutage;
    const std::string time =
        SpellLike(a_time, TimeReading::kDayFirst, kFirstReading + 3600 * static_cast<double>(j));
    table += "\n" + time;
    for (size_t k = 0; k < kSensorsOfASite; ++k) {
      double value = 15 + (drifts[k] = 0.8 * drifts[k] + 0.2 * random.Normal());
      for (size_t c = 0; c < weather.columns(); ++c)
        value += (1 + 0.4 * exposure(k, c)) * weather(j, c);
      const bool is_lost = random.Uniform() < kLostShare || j < back_at;
      table += is_lost ? "," : fmt::format(",{:.2f}", value);
      if (is_lost) lost += fmt::format("{},{}-{},{:.2f}\n", time, site, k + 1, value);
    }
  }
  files.push_back({site + ".csv", "a site's hourly readings", table + "\n"});
  files.push_back({site + "-lost.csv", "the true values of its gaps", std::move(lost)});
}

}  // namespace

Example SensorsExample(int size, Random& random) {
  const Matrix weather = MakeWeather(size * kSensorHours, random);
  Example files;
  AddSite("site1", "2024-03-13T10:00Z", weather, random, files);
  AddSite("site2", "13/03/2024 10:00", weather, random, files);
  return files;
}

}  // namespace fedmc::cli
