#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

namespace fedmc {

// What a node's release must have to take part. The numbers are those of the .proto file's Feature,
// which also has the features that only change how messages travel.
enum class Feature {
  kTreatedValues = 3,
  kWithheldRows = 4,
  kNoisySums = 5,
  kOrderedRows = 6,
  kRanking = 7,
  kMixtures = 11,
  kHeldChanges = 13,
  kNoisyRanking = 14,
};

// Which loss a model minimises. The numbers are stored, and sent as Round.Objective.
enum class ModelKind : int32_t { kValues = 0, kTimed = 1, kRanking = 2, kTable = 3 };

// All that the transport and the stored formats know of a kind. What it does is in methods/ and in
// node/families/.
struct KindFacts {
  std::string_view task = "values";  // as --task spells it
  std::optional<Feature> feature = std::nullopt;
  // The parts that it has, and that no other may have.
  bool has_timing = false;
  bool weighs_interactions = false;
  bool has_mixture = false;
  // Whether its loss is an error in the data's units, which the round logs can show.
  bool has_rmse = true;
  // Whether its rounds free and ask for so many large buffers that it pays to keep them.
  bool keeps_freed_memory = false;
};

// By ModelKind.
inline constexpr std::array kKinds{
    KindFacts{},
    KindFacts{.feature = Feature::kOrderedRows, .has_timing = true},
    KindFacts{.task = "ranking",
              .feature = Feature::kRanking,
              .weighs_interactions = true,
              .has_rmse = false,
              .keeps_freed_memory = true},
    KindFacts{.feature = Feature::kMixtures, .has_mixture = true},
};

inline bool IsKnown(ModelKind kind) { return static_cast<size_t>(kind) < kKinds.size(); }
inline const KindFacts& FactsOf(ModelKind kind) { return kKinds[static_cast<size_t>(kind)]; }

}  // namespace fedmc
