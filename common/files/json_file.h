// JSON and JSON Lines files. Every object written here gets a `format_version`.
#pragma once

#include <cstdint>
#include <nlohmann/json_fwd.hpp>
#include <string>
#include <vector>

#include "absl/time/clock.h"
#include "common/base/status.h"
#include "common/files/file.h"

namespace fedmc {

using Json = nlohmann::ordered_json;

// Never throws on text that is not UTF-8. An indent below 0 gives one line.
std::string ToText(const Json& json, int indent = -1);

// RFC 3339, in UTC, to the millisecond.
std::string Timestamp(absl::Time time = absl::Now());

Status WriteJsonFile(const Path& path, const Json& object, Access access = Access::kEveryone);
StatusOr<Json> ReadJsonFile(const Path& path);

// A half-written last line is left out.
StatusOr<std::vector<Json>> ReadJsonLines(const Path& path);

// Appends a line with one write, so that a reader can follow the file. Thread-safe.
class JsonLinesWriter {
 public:
  // Keeps the whole lines among the first `keep_bytes` of an existing file.
  static StatusOr<JsonLinesWriter> Open(const Path& path, uint64_t keep_bytes = UINT64_MAX);

  // Stamps `object` with the time.
  Status Append(const Json& object) const;
  const File& file() const { return file_; }

 private:
  explicit JsonLinesWriter(File file) : file_(std::move(file)) {}

  File file_;
};

}  // namespace fedmc
