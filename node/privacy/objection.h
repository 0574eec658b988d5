#pragma once

#include <optional>
#include <string>

#include "fedmc/v1/center.pb.h"

namespace fedmc::node {

// Why a node will not go on. Only the rule is told to the center.
struct Objection {
  v1::Refusal::Rule rule;
  std::string explanation;
};

}  // namespace fedmc::node
