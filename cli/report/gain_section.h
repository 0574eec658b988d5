#pragma once

#include "cli/gain/gain.h"
#include "cli/gain/ranking_gain.h"

namespace fedmc::cli {

// The verdict, over a bar for each model's score.
std::string GainSection(const Gain& gain);
std::string GainSection(const RankingGain& gain);

}  // namespace fedmc::cli
