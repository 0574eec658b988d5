#include "node/variables/encoding.h"

#include <algorithm>
#include <cfloat>
#include <numbers>

#include "common/base/text.h"
#include "node/input/id_index.h"
#include "node/variables/level_coding.h"

namespace fedmc::node {
namespace {

double PeriodOf(const Variable& angle) { return angle.high - angle.low; }
double StartOf(const Variable& angle) { return std::isnan(angle.cut) ? angle.low : angle.cut; }

// From 0 up to `period`.
double Turned(double value, double period) {
  const double rest = std::fmod(value, period);
  return rest < 0 ? rest + period : rest + 0.0;
}

std::vector<uint32_t> AnglesAmong(const Codebook& codebook, const Ids& column_ids) {
  std::vector<uint32_t> angles;
  const std::vector<const Variable*> variables = codebook.VariablesOf(column_ids);
  for (uint32_t k = 0; k < variables.size(); ++k) {
    if (HasSine(variables[k], codebook.side)) angles.push_back(k);
  }
  return angles;
}

}  // namespace

double Allowed(const Variable& variable, double value) {
  if (variable.type == VariableType::kAngle)
    return variable.low + Turned(value - variable.low, PeriodOf(variable));
  if (variable.IsCategory() && !variable.codes.empty())
    return std::ranges::min(variable.codes, {},
                            [value](double code) { return std::abs(code - value); });
  // Adding 0 turns -0 into 0.
  if (!variable.IsWhole()) return std::clamp(value, variable.low, variable.high) + 0.0;
  return std::clamp(std::round(value), std::ceil(variable.low), std::floor(variable.high)) + 0.0;
}

std::vector<double> FewValuesOf(const Variable& variable) {
  constexpr int kMostSteps = 30;
  if (variable.IsCategory() && !variable.codes.empty()) return variable.codes;
  std::vector<double> values;
  if (!variable.IsWhole() || !(variable.high - variable.low <= kMostSteps)) return values;
  for (int step = 0; std::ceil(variable.low) + step <= variable.high; ++step)
    values.push_back(std::ceil(variable.low) + step);
  return values;
}

double Encode(const Variable& variable, double value) {
  if (variable.type == VariableType::kAngle)
    return Turned(value - StartOf(variable), PeriodOf(variable));
  value = variable.factor * value + variable.shift;
  if (variable.scale == VariableScale::kLog) return value > 0 ? std::log(value) : NAN;
  if (variable.scale == VariableScale::kRoot) return value >= 0 ? std::sqrt(value) : NAN;
  return value;
}

double Decode(const Variable& variable, double fitted) {
  if (variable.type == VariableType::kAngle) return Allowed(variable, fitted + StartOf(variable));
  if (variable.scale == VariableScale::kLog) fitted = std::exp(fitted);
  if (variable.scale == VariableScale::kRoot) fitted *= std::max(fitted, 0.0);
  return Allowed(variable, std::min((fitted - variable.shift) / variable.factor, DBL_MAX));
}

bool HasSine(const Variable* variable, Side side) {
  return variable != nullptr && variable->type == VariableType::kAngle && side != Side::kRows;
}

double RadiansOf(const Variable& angle, double value) {
  return 2 * std::numbers::pi * Turned(value, PeriodOf(angle)) / PeriodOf(angle);
}

double AngleOf(const Variable& angle, double radians) {
  return Allowed(angle, radians * PeriodOf(angle) / (2 * std::numbers::pi));
}

std::string SineIdOf(const std::string& column_id) { return column_id + " [sine]"; }

Status CheckSineIds(const Codebook& codebook, const Ids& column_ids) {
  const std::vector<uint32_t> angles = AnglesAmong(codebook, column_ids);
  const IdIndex taken(angles.empty() ? Ids() : column_ids);
  for (const uint32_t k : angles) {
    if (taken.Find(SineIdOf(column_ids[k])) != kUnknownId)
      return InputError("the angle {} needs the id {} for its sine; rename that column",
                        Quote(column_ids[k]), Quote(SineIdOf(column_ids[k])));
  }
  return OkStatus();
}

SparseColumns EncodeColumns(const SparseColumns& data, const std::vector<uint32_t>& angles,
                            const std::function<const Variable*(uint32_t, uint32_t)>& variable_at) {
  SparseColumns encoded;
  for (uint32_t place = 0; place < data.columns() + angles.size(); ++place) {
    const bool is_sine = place >= data.columns();
    const uint32_t k = is_sine ? angles[place - data.columns()] : place;
    const bool on_circle = std::ranges::binary_search(angles, k);
    for (uint64_t e = data.starts[k]; e < data.starts[k + 1]; ++e) {
      const Variable* variable = variable_at(data.rows[e], k);
      double value = data.values[e];
      if (variable != nullptr)
        value = on_circle ? RadiansOf(*variable, value) : Encode(*variable, value);
      if (std::isnan(value)) continue;
      encoded.rows.push_back(data.rows[e]);
      encoded.values.push_back(is_sine ? std::sin(value) : on_circle ? std::cos(value) : value);
    }
    encoded.starts.push_back(encoded.entries());
  }
  return encoded;
}

SparseColumns WithTimesOfSines(SparseColumns times, const std::vector<uint32_t>& angles) {
  const SparseColumns of_angles = times.columns() > 0 ? times.Taken(angles) : SparseColumns();
  for (size_t k = 0; k < of_angles.columns(); ++k) times.Append(of_angles, of_angles.Column(k));
  return times;
}

Table Encoded(const Table& table) {
  const Codebook& codebook = table.field_order.codebook;
  const CellVariables variables(codebook, table.row_ids, table.column_ids);
  const std::vector<uint32_t> angles = AnglesAmong(codebook, table.column_ids);
  Table encoded{
      table.row_ids,
      table.column_ids,
      LevelCoding(codebook, table.row_ids)
          .Expanded(EncodeColumns(table.data, angles,
                                  [&](uint32_t j, uint32_t k) { return variables.At(j, k); })),
      table.field_order,
      table.sheet,
      table.file_order};
  for (const uint32_t k : angles) encoded.column_ids.push_back(SineIdOf(table.column_ids[k]));
  encoded.times = WithTimesOfSines(table.times, angles);
  encoded.holds_out_latest = table.holds_out_latest;
  encoded.sine_columns = angles.size();
  encoded.notes = table.notes;
  return encoded;
}

}  // namespace fedmc::node
