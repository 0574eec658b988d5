#pragma once

#include "common/model/shared_model.h"
#include "common/model/withholding.h"
#include "fedmc/v1/center.pb.h"

namespace fedmc {

// Each takes its part off the front of `payload`, and trusts nothing.

inline Status Malformed(std::string_view what) {
  return FederationError("the center sent a malformed {}", what);
}

StatusOr<Matrix> TakeMatrix(std::string_view& payload, size_t rows, size_t columns,
                            const v1::Packing& packing = v1::Packing::default_instance());
// Of `rows` rows, with zeros in those that are withheld.
StatusOr<Matrix> TakeTall(std::string_view& payload, size_t rows, const Withholding& withholding,
                          size_t columns,
                          const v1::Packing& packing = v1::Packing::default_instance());
// Of `rows` rows. The result is valid.
StatusOr<SharedModel> TakeModel(const v1::SharedModel& message, std::string_view& payload,
                                size_t rows);

}  // namespace fedmc
