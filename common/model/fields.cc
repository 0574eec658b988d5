#include "common/model/fields.h"

#include <algorithm>

namespace fedmc {

size_t ModelField::rows() const {
  const auto* matrix = std::get_if<Matrix*>(&value);
  return matrix != nullptr ? (*matrix)->rows() : cells().size();
}

size_t ModelField::width() const {
  const auto* matrix = std::get_if<Matrix*>(&value);
  return matrix != nullptr ? (*matrix)->columns() : 1;
}

std::span<const double> ModelField::cells() const {
  if (const auto* matrix = std::get_if<Matrix*>(&value)) return (*matrix)->cells();
  return *std::get<std::vector<double>*>(value);
}

void ModelField::SetRows(size_t rows, std::vector<double> cells) const {
  if (const auto* matrix = std::get_if<Matrix*>(&value)) {
    **matrix = Matrix(rows, width(), std::move(cells));
  } else {
    *std::get<std::vector<double>*>(value) = std::move(cells);
  }
}

void AddPart(std::string_view part, ModelFields of_part, ModelFields& fields) {
  for (ModelField& field : of_part) {
    field.name = fmt::format("{}.{}", part, field.name);
    fields.push_back(std::move(field));
  }
}

ModelFields WithRows(ModelFields fields) {
  std::erase_if(fields,
                [](const ModelField& field) { return !field.row_filler || field.rows() == 0; });
  return fields;
}

void PersistFields(Archive& archive, std::span<const ModelField> fields) {
  for (const ModelField& field : fields) {
    if (field.stored_with != nullptr && field.stored_with->empty()) continue;
    std::visit(
        [&]<typename T>(T* value) {
          if constexpr (std::is_same_v<T, Shape>) {
            PersistShape(archive, field.name, *value);
          } else {
            archive.Field(field.name, *value);
          }
        },
        field.value);
  }
}

void PersistShape(Archive& archive, std::string_view name, Shape& shape) {
  std::vector<double> numbers(shape.begin(), shape.end());
  archive.Field(name, numbers);
  if (numbers.size() != shape.size()) return archive.Reject(name);
  std::ranges::copy(numbers, shape.begin());
}

}  // namespace fedmc
