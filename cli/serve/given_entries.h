// The entries that a request brings, which count for that request alone.
#pragma once

#include "cli/serve/request_body.h"
#include "node/query/predictor.h"

namespace fedmc::cli {

// The id of the column of a request that names none, which no file can have.
inline const std::string kNoColumn;

struct GivenEntry {
  std::string row;
  std::string column;
  const GivenJson* value = nullptr;  // a number, a flag, or a text such as "never" or "<0.5"
  double time = NAN;
  std::optional<std::string> event = std::nullopt;
};

// The request's `entries`. Those that name no column are of `column`.
StatusOr<std::vector<GivenEntry>> EntriesIn(const Fields& body, const std::string& column,
                                            const node::Predictor& predictor);

// Of the key `timestamp`, in seconds since 1970. NaN if it is absent.
StatusOr<double> TimeIn(const Fields& fields, const node::Predictor& predictor);

// As --fold-in would, with a file of those lines. Any `person` is the one whose visits they are.
StatusOr<node::Predictor> FoldInGiven(const std::vector<GivenEntry>& entries,
                                      const node::Predictor& predictor,
                                      const std::string& person = "");

}  // namespace fedmc::cli
