// The binary container of models, entries and checkpoints: a format name and version, named
// fields, and a checksum. docs/formats.md gives the bytes. Protocol Buffers
// would cap a file at 2 GiB, which a checkpoint can pass.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "common/base/huge_pages.h"
#include "common/base/matrix.h"
#include "common/base/status.h"
#include "common/base/version.h"
#include "common/files/file.h"

namespace fedmc {

inline constexpr std::string_view kArchiveMagic =
    "\x89"
    "FEDMC\r\n";

template <typename T>
concept Number = (std::is_arithmetic_v<T> && !std::is_same_v<T, bool>);

// Saves or loads, so that a type lists its fields once, in `void Persist(Archive&)`. After a
// failure the remaining calls do nothing, and the caller of Persist gets the error.
class Archive {
 public:
  virtual ~Archive() = default;

  // The version of the file, for migrations.
  virtual uint32_t version() const = 0;
  virtual bool loading() const = 0;

  template <Number T>
  void Field(std::string_view name, T& value) {
    Transfer(name, sizeof(T), 1, [&](size_t count) { return count == 1 ? &value : nullptr; });
  }

  template <typename T>
  requires(std::is_enum_v<T> || std::is_same_v<T, bool>) void Field(std::string_view name,
                                                                    T& value) {
    auto number = static_cast<int32_t>(value);
    Field(name, number);
    value = static_cast<T>(number);
  }

  template <Number T>
  void Field(std::string_view name, std::vector<T>& values) {
    Sequence(name, values);
  }

  template <typename T>
  requires requires(T& value, Archive& archive) { value.Persist(archive); }
  void Field(std::string_view name, T& value) {
    Group(name, [&] { value.Persist(*this); });
  }

  // Puts "NAME." before the names of the fields that `fields` lists.
  void Group(std::string_view name, const std::function<void()>& fields) {
    const size_t outer = prefix_.size();
    prefix_.append(name).append(".");
    fields();
    prefix_.resize(outer);
  }

  void Field(std::string_view name, std::string& text) { Sequence(name, text); }
  void Field(std::string_view name, std::vector<std::string>& texts);
  void Field(std::string_view name, Matrix& matrix);
  // Only for a format whose fields stand in a fixed order, since the matrices share a name.
  void Field(std::string_view name, std::vector<Matrix>& matrices);

  // Fails the load, for a field whose value makes no sense.
  void Reject(std::string_view name);

 protected:
  // Returns room for `count` elements, or null if that count is wrong.
  using Storage = std::function<void*(size_t count)>;

  virtual Status TransferField(const std::string& name, size_t element_size, size_t count,
                               const Storage& storage) = 0;
  const Status& status() const { return status_; }

 private:
  template <typename Container>
  void Sequence(std::string_view name, Container& values) {
    Transfer(name, sizeof(values[0]), values.size(), [&](size_t count) {
      if constexpr (!std::is_same_v<Container, std::string>) ReserveHuge(count, values);
      values.resize(count);
      return values.data();
    });
  }

  void Transfer(std::string_view name, size_t element_size, size_t count, const Storage& storage);

  std::string prefix_;
  Status status_;
};

using Persister = std::function<void(Archive&)>;

Status WriteArchive(const File& file, Format format, const Persister& persist);

// Replaces `path` atomically and durably.
Status SaveArchive(const Path& path, Format format, const Persister& persist,
                   Access access = Access::kEveryone);

// Checks the checksum first, and never allocates more than the file holds. `persist` may stop
// before the last field.
Status LoadArchive(const Path& path, Format format, const Persister& persist);

}  // namespace fedmc
