#pragma once

#include "cli/gain/gain.h"
#include "cli/gain/ranking_gain.h"
#include "common/files/json_file.h"

namespace fedmc::cli {

// In a sentence or two, whether joining helped.
std::string Judge(const Gain& gain);
std::string Judge(const RankingGain& gain);

// What `fedmc gain` prints.
Json FactsOf(const Gain& gain);
Json FactsOf(const RankingGain& gain);

}  // namespace fedmc::cli
