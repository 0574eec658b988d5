// What a node sent, in words for logs and errors.
#pragma once

#include <string>

#include "fedmc/v1/center.pb.h"

namespace fedmc {

// The name of the message's `kind` field, such as "answer".
std::string KindOf(const v1::NodeMessage& message);

// The rule's key in node.yaml, or a few words.
std::string DescribeRule(v1::Refusal::Rule rule);

}  // namespace fedmc
