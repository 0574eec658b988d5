#pragma once

#include "server/run/center_config.h"

namespace fedmc::server {

// Resumes the last run of the series in `config.out`, if that was interrupted and can go on.
// Otherwise runs the next one, warm from the latest.
Status RunNextOfSeries(CenterConfig config);

}  // namespace fedmc::server
