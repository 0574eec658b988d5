#pragma once

#include <string>
#include <vector>

#include <map>
#include <span>
#include "node/input/table.h"

namespace fedmc::node {

// The numbers that stand apart from one variable's other `values`, as codes for "missing" do.
std::vector<double> FindMissingCodes(std::span<const double> values);

// The same for each line of `side` that has any, by its number. Where 0 is a code in many, it is
// one in any other that keeps well clear of it.
std::map<size_t, std::vector<double>> MissingCodesByLine(const TableView& table, Side side);

// As in 99, -999.9 or 8888; or the end of an integer type.
bool HasSentinelDigits(double value);

// A warning for each number that seems to stand for "missing", such as -999 or 99. Each names a
// cell and the --missing that settles it. `side` is that of the variables.
std::vector<std::string> WarningsOfSentinels(const Table& table, Side side);

}  // namespace fedmc::node
