// Three hospitals record the same variables. A patient's frailty drives them all, and blood
// pressure rises by 0.5 for each year of age.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "cli/examples/examples.h"

namespace fedmc::cli {
namespace {

constexpr double kGlucoseOfAMillimole = 18.016;

struct Hospital {
  const char* name;
  int patients;
  double mean_age;
  bool uses_millimoles;
};

constexpr std::array kHospitals{Hospital{"north", 80, 60, false}, Hospital{"south", 250, 66, false},
                                Hospital{"west", 250, 56, true}};

constexpr const char* kStudyCodebook = R"(variable,type,levels,low,high,scale,unit,other_units
age,whole,,0,110,,years,
sex,binary,F|M,,,,,
smoking,nominal,never|former|current,,,,,
stage,ordinal,mild|moderate|severe,,,,,
glucose,number,,20,600,,mg/dL,mmol/L=18.016
crp,censored,,0,,log,mg/L,
pressure,whole,,,,,mmHg,
)";

std::string PatientLine(const Hospital& hospital, int number, Random& random) {
  constexpr double kMissingShare = 0.2;
  constexpr double kDetectionLimit = 0.5;
  // Within three standard deviations, so that no value breaks the codebook's bounds.
  const auto vary = [&] { return std::clamp(random.Normal(), -3.0, 3.0); };
  const double frailty = 0.6 * vary();
  const double age = std::round(hospital.mean_age + 15 * frailty + 5 * vary());
  const double glucose = 105 + 20 * frailty + 14 * vary();
  const double habit = frailty + 0.6 * vary();
  const double stage = frailty + 0.3 * vary();
  const double crp = std::exp(frailty + 0.6 * vary());
  const double pressure = 70 + 0.5 * age + 0.3 * glucose + 7 * vary();

  std::string line =
      fmt::format("{}-{},{},{}", hospital.name, number, age, random.Uniform() < 0.5 ? "F" : "M");
  const auto add_or_lose = [&](const std::string& value) {
    line += "," + (random.Uniform() < kMissingShare ? "" : value);
  };
  add_or_lose(habit < 0 ? "never" : habit < 0.6 ? "former" : "current");
  add_or_lose(stage < -0.3 ? "mild" : stage < 0.4 ? "moderate" : "severe");
  add_or_lose(
      fmt::format("{:.1f}", hospital.uses_millimoles ? glucose / kGlucoseOfAMillimole : glucose));
  add_or_lose(crp < kDetectionLimit ? fmt::format("<{}", kDetectionLimit)
                                    : fmt::format("{:.2f}", crp));
  return line + fmt::format(",{:.0f}\n", pressure);
}

}  // namespace

Example ClinicsExample(int size, Random& random) {
  Example files;
  for (const Hospital& hospital : kHospitals) {
    std::string text = "patient,age,sex,smoking,stage,glucose,crp,pressure\n";
    for (int number = 1; number <= size * hospital.patients; ++number)
      text += PatientLine(hospital, number, random);
    files.push_back(
        {fmt::format("{}.csv", hospital.name), "a hospital's patients", std::move(text)});
  }
  files.push_back({"codebook.csv", "what each variable can be", kStudyCodebook});
  return files;
}

}  // namespace fedmc::cli
