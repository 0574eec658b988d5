#include "common/files/json_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "common/base/version.h"

namespace fedmc {
namespace {

constexpr const char* kVersionKey = "format_version";

StatusOr<Json> ParseVersioned(std::string_view text) {
  Json object = Json::parse(text, nullptr, /*allow_exceptions=*/false);
  if (!object.is_object() || !object[kVersionKey].is_number_unsigned()) {
    return InputError("it is damaged, or was not written by fedmc");
  }
  if (object[kVersionKey] > kLogFormat.version) {
    return InputError("it has log format {}, and this fedmc reads up to {}; upgrade fedmc",
                      ToText(object[kVersionKey]), kLogFormat.version);
  }
  return object;
}

}  // namespace

std::string ToText(const Json& json, int indent) {
  return json.dump(indent, ' ', /*ensure_ascii=*/false, Json::error_handler_t::replace);
}

std::string Timestamp(absl::Time time) {
  return absl::FormatTime("%Y-%m-%dT%H:%M:%E3SZ", time, absl::UTCTimeZone());
}

Status WriteJsonFile(const Path& path, const Json& object, Access access) {
  Json versioned{{kVersionKey, kLogFormat.version}};
  versioned.update(object);
  return WriteFile(path, ToText(versioned, 2) + "\n", access);
}

StatusOr<Json> ReadJsonFile(const Path& path) {
  ASSIGN_OR_RETURN(const std::string text, ReadFile(path));
  StatusOr<Json> object = ParseVersioned(text);
  if (!object.ok()) return WithContext(object.status(), path.string());
  return object;
}

StatusOr<std::vector<Json>> ReadJsonLines(const Path& path) {
  ASSIGN_OR_RETURN(const std::string text, ReadFile(path));
  std::vector<Json> lines;
  for (size_t offset = 0, end = 0; (end = text.find('\n', offset)) != std::string::npos;
       offset = end + 1) {
    StatusOr<Json> line = ParseVersioned(std::string_view(text).substr(offset, end - offset));
    if (line.ok()) {
      lines.push_back(*std::move(line));
    } else if (end > offset) {
      const auto number = 1 + std::count(text.data(), text.data() + offset, '\n');
      return WithContext(line.status(), fmt::format("{}, line {}", path.string(), number));
    }
  }
  return lines;
}

StatusOr<JsonLinesWriter> JsonLinesWriter::Open(const Path& path, uint64_t keep_bytes) {
  ASSIGN_OR_RETURN(File file, File::Open(path, O_WRONLY | O_CREAT | O_APPEND));
  if (file.Size() > 0) {
    ASSIGN_OR_RETURN(const std::string text, ReadFile(path));
    const size_t whole_lines = std::string_view(text).substr(0, keep_bytes).rfind('\n') + 1;
    if (ftruncate(file.descriptor(), static_cast<off_t>(whole_lines)) != 0) {
      return FileError("write", path);
    }
  }
  return JsonLinesWriter(std::move(file));
}

Status JsonLinesWriter::Append(const Json& object) const {
  Json line{{kVersionKey, kLogFormat.version}, {"time", Timestamp()}};
  line.update(object);
  return file_.Write(ToText(line) + "\n");
}

}  // namespace fedmc
