// Streams of bytes: a file's own, and those that it holds gzipped.
#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "common/files/file.h"

namespace fedmc {

class ByteSource {
 public:
  virtual ~ByteSource() = default;

  // Appends the next stretch, of about kStretchBytes unless it is the last. False if there was
  // none. An error names the file.
  virtual StatusOr<bool> ReadMore(std::string& bytes) = 0;

  static constexpr size_t kStretchBytes = size_t{1} << 16;
};

// A file whose start can be looked at first, even if it is a pipe.
class FileBytes final : public ByteSource {
 public:
  // "-" is the standard input.
  static StatusOr<std::unique_ptr<FileBytes>> Open(const Path& path);

  StatusOr<bool> ReadMore(std::string& bytes) override;

  // The first stretch, until that has been read.
  std::string_view start() const { return start_; }
  const File& file() const { return file_; }

 private:
  explicit FileBytes(File file) : file_(std::move(file)) {}

  File file_;
  std::string start_;
};

inline bool IsGzip(std::string_view start) { return start.starts_with("\x1F\x8B"); }
// Several streams in a row are read as one. Anything else after them is an error.
std::unique_ptr<ByteSource> Gunzip(std::unique_ptr<FileBytes> packed);

// For a file in which other bytes follow the compressed ones.
Status TrailingBytesError(const Path& path, std::string_view format);

}  // namespace fedmc
