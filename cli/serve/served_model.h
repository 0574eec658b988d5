#pragma once

#include <memory>

#include "absl/time/time.h"
#include "node/query/predictor.h"
#include "node/query/row_filter.h"

namespace fedmc::cli {

// All that requests are answered from. It reads no file once it is open, so its folder may go.
struct ServedModel {
  // With all that a first request would otherwise wait for. It has no filter yet.
  static StatusOr<ServedModel> Open(const Path& folder, bool with_stages);

  node::Predictor predictor;
  absl::Time made;                                          // when its run finished
  std::shared_ptr<const node::RowFilter> filter = nullptr;  // null without --row-features
};

}  // namespace fedmc::cli
