// The fields of a long file beside its row, column and value: when a line happened, and its kind.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "node/input/layout.h"
#include "node/input/line_times.h"

namespace fedmc::node {

// Positions count from 0.
struct SideFields {
  std::optional<uint32_t> time;
  TimeForm time_form = TimeForm::kUnreadable;
  std::optional<uint32_t> event;
  // As in FieldOrder.
  std::string time_field;
  std::string event_field;
  EventWeights events;

  void NoteIn(FieldOrder& order) const;
};

// Those that --timestamp, --event-field and --events claim, so that they can have no other role.
StatusOr<std::vector<uint32_t>> ClaimedFields(const Sample& sample, const InputOptions& options);

// For a long `layout`. `taken` are the fields that are ids or ignored. Where events are weighed, a
// value that is no quantity leaves the layout.
StatusOr<SideFields> FindSideFields(const Sample& sample, const InputOptions& options,
                                    const LayoutHints& hints, const std::vector<uint32_t>& taken,
                                    Layout& layout);

}  // namespace fedmc::node
