#pragma once

#include <vector>

#include "node/reading/field_survey.h"
#include "node/reading/reading.h"

namespace fedmc::node {

// Each function proposes readings of one shape, the likeliest first. None has been tried yet, and
// none goes against an option that was given.

// A line for each id, and a field for each variable.
std::vector<Reading> AsTable(const FieldSurvey& fields, const InputOptions& options);

// A long file of series: a time, labels that name the series, and one value or several.
std::vector<Reading> AsSeries(const FieldSurvey& fields, const InputOptions& options);

// A long file of ratings or purchases: two fields of ids, and perhaps a value.
std::vector<Reading> AsPairsOfIds(const FieldSurvey& fields, const InputOptions& options);

// The long file with these `positions`, in which more fields make up the column.
std::vector<Reading> WithLongerColumn(const FieldSurvey& fields, const FieldList& positions,
                                      const InputOptions& options);

// A user and its items on each line, or a basket.
std::vector<Reading> AsLists(const std::string& text, const InputOptions& options);

}  // namespace fedmc::node
