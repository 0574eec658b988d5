// Files whose errors name the path, and which are replaced whole or not at all.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>
#include <utility>

#include "common/base/status.h"

namespace fedmc {

using Path = std::filesystem::path;

// "cannot <action> <path>: <errno as text>".
Status FileError(std::string_view action, const Path& path);

bool Exists(const Path& path);
Status MakeFolder(const Path& path);
// Makes the name of a new file durable.
Status SyncFolderOf(const Path& path);

// An open file descriptor. Move-only.
class File {
 public:
  File() = default;
  File(int descriptor, Path path) : descriptor_(descriptor), path_(std::move(path)) {}
  File(File&& other) noexcept { *this = std::move(other); }
  File& operator=(File&& other) noexcept;
  ~File();

  // `flags` and `mode` are those of open(2).
  static StatusOr<File> Open(const Path& path, int flags, int mode = 0666);
  static StatusOr<File> OpenToRead(const Path& path);
  // One that exists only in memory, and only while it is open. NameOfInput gives any `name`.
  static StatusOr<File> InMemory(std::string_view contents = "", const std::string& name = "");

  // Fills `buffer` unless the file ends first. Returns the bytes read.
  StatusOr<size_t> Read(void* buffer, size_t size) const;
  Status Write(std::string_view bytes) const;
  Status Sync() const;
  // Sets the disk going, so that a later Sync has less to wait for.
  void BeginSync() const;
  uint64_t Size() const;

  int descriptor() const { return descriptor_; }
  const Path& path() const { return path_; }

 private:
  int descriptor_ = -1;
  Path path_;
};

// For messages: the path, unless it is "-" or leads to a file in memory that has a name.
Path NameOfInput(const Path& path);

enum class Access { kEveryone = 0666, kOwnerOnly = 0600 };

// Writes beside `path` and takes its place at Commit. Otherwise `path` is left as it was.
class ReplacementFile {
 public:
  static StatusOr<ReplacementFile> Open(const Path& path, Access access = Access::kEveryone);
  ReplacementFile(ReplacementFile&&) = default;
  ~ReplacementFile();

  const File& file() const { return file_; }
  // Syncs, renames, and syncs the folder.
  Status Commit();

 private:
  ReplacementFile(File file, Path target) : file_(std::move(file)), target_(std::move(target)) {}

  File file_;
  Path target_;
};

StatusOr<std::string> ReadFile(const Path& path);
Status WriteFile(const Path& path, std::string_view bytes, Access access = Access::kEveryone);

// Creates `folder` and keeps other fedmc processes out of it while the result is open.
StatusOr<File> LockFolder(const Path& folder);
bool IsFolderLocked(const Path& folder);

}  // namespace fedmc
