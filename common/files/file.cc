#include "common/files/file.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

namespace fedmc {

Status FileError(std::string_view action, const Path& path) {
  const std::string cause = std::generic_category().message(errno);
  return absl::NotFoundError(fmt::format("cannot {} {}: {}", action, path.string(), cause));
}

bool Exists(const Path& path) {
  std::error_code ignored;
  return std::filesystem::exists(path, ignored);
}

Status MakeFolder(const Path& path) {
  std::error_code error;
  std::filesystem::create_directories(path, error);
  if (error) return InputError("cannot create the folder {}: {}", path.string(), error.message());
  return OkStatus();
}

Status SyncFolderOf(const Path& path) {
  ASSIGN_OR_RETURN(const File folder,
                   File::OpenToRead(path.has_parent_path() ? path.parent_path() : "."));
  return folder.Sync();
}

File& File::operator=(File&& other) noexcept {
  std::swap(descriptor_, other.descriptor_);
  std::swap(path_, other.path_);
  return *this;
}

File::~File() {
  if (descriptor_ >= 0) close(descriptor_);
}

StatusOr<File> File::Open(const Path& path, int flags, int mode) {
  const int descriptor = open(path.c_str(), flags | O_CLOEXEC, mode);
  if (descriptor < 0) return FileError("open", path);
  return File(descriptor, path);
}

StatusOr<File> File::OpenToRead(const Path& path) { return Open(path, O_RDONLY); }

Path NameOfInput(const Path& path) {
  if (path == "-") return "standard input";
  constexpr std::string_view kStart = "/memfd:fedmc ";
  std::error_code no_link;
  const std::string target = std::filesystem::read_symlink(path, no_link);
  const size_t end = target.rfind(" (deleted)");
  if (!target.starts_with(kStart) || end <= kStart.size()) return path;
  return target.substr(kStart.size(), end - kStart.size());
}

StatusOr<File> File::InMemory(std::string_view contents, const std::string& name) {
  File file(memfd_create((name.empty() ? "fedmc" : "fedmc " + name).c_str(), MFD_CLOEXEC),
            "a file in memory");
  if (file.descriptor() < 0) return FileError("create", file.path());
  RETURN_IF_ERROR(file.Write(contents));
  return file;
}

StatusOr<size_t> File::Read(void* buffer, size_t size) const {
  size_t done = 0;
  while (done < size) {
    const ssize_t got = read(descriptor_, static_cast<char*>(buffer) + done, size - done);
    if (got == 0) break;
    if (got < 0 && errno != EINTR) return FileError("read", path_);
    if (got > 0) done += got;
  }
  return done;
}

Status File::Write(std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t put = write(descriptor_, bytes.data(), bytes.size());
    if (put < 0 && errno != EINTR) return FileError("write", path_);
    if (put > 0) bytes.remove_prefix(put);
  }
  return OkStatus();
}

Status File::Sync() const {
  // EINVAL: the file system has nothing to sync.
  return fsync(descriptor_) == 0 || errno == EINVAL ? OkStatus() : FileError("write", path_);
}

void File::BeginSync() const { sync_file_range(descriptor_, 0, 0, SYNC_FILE_RANGE_WRITE); }

uint64_t File::Size() const {
  struct stat info {};
  return fstat(descriptor_, &info) == 0 ? info.st_size : 0;
}

StatusOr<ReplacementFile> ReplacementFile::Open(const Path& path, Access access) {
  const Path partial = path.string() + ".partial";
  unlink(partial.c_str());  // a leftover would keep its old mode
  ASSIGN_OR_RETURN(File file,
                   File::Open(partial, O_WRONLY | O_CREAT | O_EXCL, static_cast<int>(access)));
  return ReplacementFile(std::move(file), path);
}

ReplacementFile::~ReplacementFile() {
  if (file_.descriptor() >= 0) unlink(file_.path().c_str());
}

Status ReplacementFile::Commit() {
  RETURN_IF_ERROR(file_.Sync());
  if (rename(file_.path().c_str(), target_.c_str()) != 0) return FileError("replace", target_);
  file_ = File();
  return SyncFolderOf(target_);
}

StatusOr<std::string> ReadFile(const Path& path) {
  constexpr size_t kStep = size_t{1} << 16;
  ASSIGN_OR_RETURN(const File file, File::OpenToRead(path));
  std::string bytes;
  for (size_t got = kStep; got == kStep;) {
    const size_t size = bytes.size();
    bytes.resize(size + kStep);
    ASSIGN_OR_RETURN(got, file.Read(&bytes[size], kStep));
    bytes.resize(size + got);
  }
  return bytes;
}

Status WriteFile(const Path& path, std::string_view bytes, Access access) {
  ASSIGN_OR_RETURN(ReplacementFile output, ReplacementFile::Open(path, access));
  RETURN_IF_ERROR(output.file().Write(bytes));
  return output.Commit();
}

StatusOr<File> LockFolder(const Path& folder) {
  RETURN_IF_ERROR(MakeFolder(folder));
  ASSIGN_OR_RETURN(File lock, File::OpenToRead(folder));
  // A process that was just killed may hold its lock for a moment longer.
  for (int tries = 0; flock(lock.descriptor(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;) {
    if (++tries == 100) {
      return InputError("{} is in use by another fedmc process; give each its own --out",
                        folder.string());
    }
    usleep(10'000);
  }
  return lock;
}

bool IsFolderLocked(const Path& folder) {
  const StatusOr<File> file = File::OpenToRead(folder);
  return file.ok() && flock(file->descriptor(), LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK;
}

}  // namespace fedmc
