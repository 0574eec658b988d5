// A catalogue whose rows are in order.
#pragma once

#include <string_view>
#include <vector>

#include "common/time/instants.h"

namespace fedmc {

// Whether all of `ids` are dates or times of day.
bool AreDates(const Ids& ids);

// How `ids` give times; kNone if they do not. Only dates do unless `insist`. `dates` is --dates.
StatusOr<TimeReading> ChooseTimeReading(const Ids& ids, bool insist, TimeReading dates);

// The time of each of `ids`. Empty if one has none.
std::vector<double> TimesOf(const Ids& ids, TimeReading reading);

// Sorts `ids`, which ChooseTimeReading has passed, and keeps the first spelling of each instant.
void PutInOrder(TimeReading reading, Ids& ids);

// The usual step between ascending `times`: their median one.
double StepOf(std::span<const double> times);

// The ascending `times`, less a few at either end that lie farther from the others than those
// span, as a clock's default of 1970 or a placeholder of 9999 does.
std::span<const double> WithoutStrays(std::span<const double> times);

// kUnknownId if `times`, which ascend, lack it.
uint32_t PlaceOfTime(std::span<const double> times, double time);

// Whether `times` are finite, and each is above the one before.
bool Ascend(std::span<const double> times);

}  // namespace fedmc
