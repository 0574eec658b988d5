// Seeded properties: whatever is written is read back exactly.
#include <rapidcheck.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>

#include "common/base/text.h"
#include "node/input/formula_guard.h"
#include "node/model/model.h"
#include "node/reading/reader.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

using CellMap = std::map<std::pair<std::string, std::string>, double>;

template <typename Property>
bool Holds(Property property) {
  setenv("RC_PARAMS", "seed=1 max_success=300", /*replace=*/0);
  return rc::check(property);
}

rc::Gen<std::string> AnyId() {
  const auto piece = rc::gen::element<std::string>("a", "7", "0", " ", ",", ";", "\t", "\"", "\n",
                                                   "\r", "'", "=", "é", "NA", "#", "::");
  return rc::gen::map(
      rc::gen::resize(4, rc::gen::nonEmpty(rc::gen::container<std::vector<std::string>>(piece))),
      [](const std::vector<std::string>& pieces) { return Join(pieces, ""); });
}

rc::Gen<double> AnyFinite() {
  const auto bits = rc::gen::map(rc::gen::resize(100, rc::gen::arbitrary<uint64_t>()),
                                 [](uint64_t b) { return std::bit_cast<double>(b); });
  return rc::gen::suchThat(bits, [](double value) { return std::isfinite(value); });
}

CellMap CellsOf(const Table& table) {
  CellMap cells;
  for (size_t k = 0; k < table.data.columns(); ++k) {
    for (uint64_t e = table.data.starts[k]; e < table.data.starts[k + 1]; ++e) {
      cells[{table.row_ids[table.data.rows[e]], table.column_ids[k]}] = table.data.values[e];
    }
  }
  return cells;
}

TEST(RoundTripProperty, LongFilesKeepEveryIdAndValue) {
  const ScratchFolder folder;
  EXPECT_TRUE(Holds([&] {
    const auto cells = *rc::gen::nonEmpty(
        rc::gen::container<CellMap>(rc::gen::pair(AnyId(), AnyId()), AnyFinite()));
    const auto delimiter = *rc::gen::element<std::string>(",", ";", "\t");
    const auto line_end = *rc::gen::element<std::string>("\n", "\r\n", "\r");
    InputOptions options;
    options.spreadsheet = *rc::gen::arbitrary<bool>();
    const auto field = [&](const std::string& id) {
      return CsvField(options.spreadsheet ? Guard(id) : id);
    };
    std::string text = Join({"row", "column", "value"}, delimiter) + line_end;
    for (const auto& [cell, value] : cells) {
      text += Join({field(cell.first), field(cell.second), fmt::format("{}", value)}, delimiter) +
              line_end;
    }
    RC_ASSERT(CellsOf(ReadTable(folder.Write("long", text), options).value()) == cells);
  }));
}

TEST(RoundTripProperty, WideFilesKeepEveryValueAndGap) {
  const ScratchFolder folder;
  EXPECT_TRUE(Holds([&] {
    const int columns = *rc::gen::inRange(1, 8);
    const bool decimal_comma = *rc::gen::arbitrary<bool>();
    CellMap cells;
    std::string text = "time";
    for (int k = 0; k < columns; ++k) text += fmt::format(";s{}", k);
    for (int j = *rc::gen::inRange(0, 8); j >= 0; --j) {
      text += fmt::format("\n{}:00", j);
      for (int k = 0; k < columns; ++k) {
        std::string value = *rc::gen::element<std::string>("", "NA", "NaN");
        if (j + k == 0 || *rc::gen::arbitrary<bool>()) {
          value = fmt::format(
              "{:.16e}", cells[{fmt::format("{}:00", j), fmt::format("s{}", k)}] = *AnyFinite());
        }
        if (decimal_comma) std::replace(value.begin(), value.end(), '.', ',');
        text += ";" + value;
      }
    }
    RC_ASSERT(CellsOf(ReadTable(folder.Write("wide", text), {}).value()) == cells);
  }));
}

TEST(RoundTripProperty, ModelsKeepEveryBit) {
  const ScratchFolder folder;
  EXPECT_TRUE(Holds([&] {
    const size_t width = *rc::gen::inRange(1, 5);
    const auto any_matrix = [&](size_t rows) {
      return Matrix(rows, width,
                    *rc::gen::container<std::vector<double>>(rows * width, AnyFinite()));
    };
    Model model;
    model.row_ids = *rc::gen::nonEmpty(rc::gen::unique<Ids>(AnyId()));
    model.column_ids = *rc::gen::unique<Ids>(AnyId());
    model.shared = {
        *AnyFinite(), 2, true, any_matrix(model.row_ids.size()), std::vector<double>(width), 0, {}};
    model.b = any_matrix(model.column_ids.size());
    RC_ASSERT(SaveModel(folder / "model", model).ok());
    const Model loaded = LoadModel(folder / "model").value();
    RC_ASSERT(loaded.row_ids == model.row_ids && loaded.column_ids == model.column_ids);
    RC_ASSERT(loaded.shared.u == model.shared.u && loaded.b == model.b &&
              loaded.shared.shift == model.shared.shift);
  }));
}

TEST(ModelFileTest, ANonFiniteModelIsNeverSaved) {
  const ScratchFolder folder;
  Model model{"run",
              "accelerated",
              {"a"},
              {"x"},
              {0, 1, false, Matrix(1, 1), {0}, 0, {}},
              Matrix(1, 1, {NAN}),
              {}};
  EXPECT_EQ(ExitStatus(SaveModel(folder / "model", model)), 4);
  EXPECT_FALSE(Exists(folder / "model"));
}

}  // namespace
}  // namespace fedmc
