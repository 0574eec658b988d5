// What a release can do beyond protocol 1. A run uses what its center and all its nodes can do.
#pragma once

#include <set>
#include <string>
#include <string_view>

#include "common/model/kind.h"
#include "fedmc/v1/center.pb.h"

namespace fedmc {

using Features = std::set<v1::Feature>;

// This program's version and features.
v1::Release OwnRelease();
Features OwnFeatures();

constexpr v1::Feature OnTheWire(Feature feature) { return static_cast<v1::Feature>(feature); }

// The features of this program that `other` has too.
Features SharedWith(const v1::Release& other);

// Only what this program understands of `release`, and so of a bounded size.
v1::Release Vetted(const v1::Release& release);

// For the logs. `party` is as in "the center" or "node north".
std::string DescribeFeatureOff(v1::Feature feature, std::string_view party,
                               const v1::Release& release);

// Why the node `name` cannot take part.
std::string DescribeFeatureNeeded(v1::Feature feature, std::string_view name,
                                  const v1::Release& release);

}  // namespace fedmc
