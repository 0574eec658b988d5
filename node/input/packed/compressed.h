// What libarchive unpacks: xz, bzip2 and zstd streams, and the members of a zip archive.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "common/files/byte_source.h"

namespace fedmc::node {

// "gzip", "xz", "bzip2", "zstd" or "zip", by a file's first bytes. Empty for any other file.
std::string_view CompressionOf(std::string_view start);

// For xz, bzip2 and zstd.
StatusOr<std::unique_ptr<ByteSource>> Decompress(std::unique_ptr<FileBytes> packed);

class ZipArchive {
 public:
  // One that comes through a pipe is held in memory, since its list of members stands last.
  static StatusOr<ZipArchive> Open(std::unique_ptr<FileBytes> packed);

  // Its files, with the folders that they are in.
  const std::vector<std::string>& names() const { return names_; }
  const Path& path() const { return path_; }
  // The result may outlive the archive.
  StatusOr<std::unique_ptr<ByteSource>> Read(const std::string& name) const;

 private:
  Path path_;
  File file_;
  std::vector<std::string> names_;
};

}  // namespace fedmc::node
