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
    **matrix = Matrix(rows, width(), cells);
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

std::vector<double> PackFields(const ModelFields& fields) {
  std::vector<double> numbers;
  const auto add = [&](size_t rows, size_t columns, const auto& cells) {
    numbers.insert(numbers.end(), {static_cast<double>(rows), static_cast<double>(columns)});
    numbers.insert(numbers.end(), cells.begin(), cells.end());
  };
  for (const ModelField& field : fields) {
    std::visit(
        [&]<typename T>(T* value) {
          if constexpr (std::is_same_v<T, Matrix>) {
            add(value->rows(), value->columns(), value->cells());
          } else if constexpr (std::is_scalar_v<T>) {
            add(1, 1, std::array{static_cast<double>(*value)});
          } else {
            add(value->size(), 1, *value);
          }
        },
        field.value);
  }
  return numbers;
}

bool UnpackFields(std::span<const double> numbers, const ModelFields& fields) {
  const auto is_count = [](double x) { return x >= 0 && x <= INT32_MAX && x == std::floor(x); };
  for (const ModelField& field : fields) {
    if (numbers.size() < 2 || !is_count(numbers[0]) || !is_count(numbers[1])) return false;
    const auto rows = static_cast<size_t>(numbers[0]);
    const auto columns = static_cast<size_t>(numbers[1]);
    if (rows * columns > numbers.size() - 2) return false;
    const std::span<const double> cells = numbers.subspan(2, rows * columns);
    numbers = numbers.subspan(2 + cells.size());
    const auto take = [&]<typename T>(T* value) {
      if constexpr (std::is_same_v<T, Matrix>) {
        *value = Matrix(rows, columns, {cells.begin(), cells.end()});
      } else if constexpr (std::is_same_v<T, std::vector<double>>) {
        value->assign(cells.begin(), cells.end());
      } else if constexpr (std::is_same_v<T, std::vector<uint32_t>>) {
        if (!std::ranges::all_of(cells, is_count)) return false;
        value->assign(cells.begin(), cells.end());
      } else if constexpr (std::is_scalar_v<T>) {
        if (cells.size() != 1 || (!std::is_same_v<T, double> && !is_count(cells[0]))) return false;
        *value = static_cast<T>(cells[0]);
      }
      return true;
    };
    if (!std::visit(take, field.value)) return false;
  }
  return numbers.empty();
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
