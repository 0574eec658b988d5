#pragma once

#include <optional>
#include <variant>

#include "common/files/archive.h"
#include "common/model/side.h"
#include "common/time/kalman_filter.h"

namespace fedmc {

// Each part of a model lists its fields once, in Fields(). Whatever treats them all alike walks
// that list: storing, checking sizes, and making room for more rows.

struct ModelField {
  std::string name;  // that it is stored under
  std::variant<bool*, int32_t*, Side*, double*, Shape*, std::vector<uint32_t>*,
               std::vector<double>*, Matrix*>
      value;
  // Set if it has a number, or a row of them, for each row of U; unless the model does without it.
  // A row that nothing is known of gets this.
  std::optional<double> row_filler = std::nullopt;
  // If set, it is stored only when that is not empty.
  const std::vector<double>* stored_with = nullptr;

  // Of a field with rows: how many, or 0 if the model does without it; and their numbers.
  size_t rows() const;
  size_t width() const;
  std::span<const double> cells() const;
  void SetRows(size_t rows, std::vector<double> cells) const;
};

using ModelFields = std::vector<ModelField>;

template <typename T>
ModelField PerRow(std::string name, T* value, double filler = 0) {
  return {std::move(name), value, filler};
}

// Appends those of a part, as "PART.NAME".
void AddPart(std::string_view part, ModelFields of_part, ModelFields& fields);

// Those that have rows, and that the model does not do without.
ModelFields WithRows(ModelFields fields);

// The fields as one list of numbers, each after its shape; and the way back, which is false if the
// numbers do not suit them. No field may be a Shape.
std::vector<double> PackFields(const ModelFields& fields);
bool UnpackFields(std::span<const double> numbers, const ModelFields& fields);

void PersistFields(Archive& archive, std::span<const ModelField> fields);
void PersistShape(Archive& archive, std::string_view name, Shape& shape);

}  // namespace fedmc
