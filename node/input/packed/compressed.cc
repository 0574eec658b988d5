#include "node/input/packed/compressed.h"

#include <archive.h>
#include <archive_entry.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <clocale>
#include <functional>

#include "common/base/limits.h"
#include "common/base/text.h"

namespace fedmc::node {
namespace {

using namespace std::string_view_literals;

// libarchive gives a member's name only in the thread's encoding.
class Utf8Locale {
 public:
  Utf8Locale()
      : locale_(newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr)), before_(uselocale(locale_)) {}
  ~Utf8Locale() {
    uselocale(before_);
    if (locale_ != nullptr) freelocale(locale_);
  }
  Utf8Locale(const Utf8Locale&) = delete;
  Utf8Locale& operator=(const Utf8Locale&) = delete;

 private:
  locale_t locale_;
  locale_t before_;
};

// The data of the entry at which a libarchive reader stands.
class Unpacker : public ByteSource {
 public:
  Unpacker(Path path, std::string_view format) : path_(std::move(path)), format_(format) {}

  StatusOr<bool> ReadMore(std::string& bytes) override {
    const size_t start = bytes.size();
    bytes.resize(start + kStretchBytes);
    size_t got = 0;
    for (la_ssize_t piece = 1; piece > 0 && got < kStretchBytes; got += piece) {
      piece = archive_read_data(reader(), &bytes[start + got], kStretchBytes - got);
      if (piece < 0) return Damaged();
    }
    bytes.resize(start + got);
    if (got == 0) RETURN_IF_ERROR(CheckEnd());
    return got > 0;
  }

 protected:
  virtual Status CheckEnd() { return OkStatus(); }

  Status Damaged() const {
    const char* cause = archive_error_string(reader());
    return InputError("{} is a {} file that is damaged, cut short or locked{}", path_.string(),
                      format_, cause != nullptr ? ": " + Printable(cause) : "");
  }

  archive* reader() const { return reader_.get(); }
  const Path& path() const { return path_; }
  std::string_view format() const { return format_; }

 private:
  Path path_;
  std::string_view format_;
  std::unique_ptr<archive, decltype(&archive_read_free)> reader_{archive_read_new(),
                                                                 &archive_read_free};
};

class Stream final : public Unpacker {
 public:
  explicit Stream(std::unique_ptr<FileBytes> packed)
      : Unpacker(packed->file().path(), CompressionOf(packed->start())),
        source_(std::move(packed)) {}

  Status Start() {
    archive_read_support_filter_xz(reader());
    archive_read_support_filter_bzip2(reader());
    archive_read_support_filter_zstd(reader());
    archive_read_support_format_raw(reader());
    archive_entry* entry = nullptr;
    const bool opened =
        archive_read_open(reader(), this, nullptr, &Stream::Feed, nullptr) == ARCHIVE_OK &&
        archive_read_next_header(reader(), &entry) == ARCHIVE_OK &&
        archive_filter_count(reader()) > 1;
    return opened ? OkStatus() : Damaged();
  }

 private:
  static la_ssize_t Feed(archive* /*reader*/, void* self, const void** bytes) {
    Stream& stream = *static_cast<Stream*>(self);
    stream.packed_.clear();
    if (!stream.source_->ReadMore(stream.packed_).ok()) return ARCHIVE_FATAL;
    *bytes = stream.packed_.data();
    stream.fed_ += std::ssize(stream.packed_);
    return std::ssize(stream.packed_);
  }

  // libarchive stops, content, at bytes that begin no further bzip2 stream.
  Status CheckEnd() override {
    const void* unused = nullptr;
    if (format() != "bzip2" ||
        (archive_filter_bytes(reader(), -1) == fed_ && Feed(reader(), this, &unused) == 0))
      return OkStatus();
    return TrailingBytesError(path(), format());
  }

  std::unique_ptr<FileBytes> source_;
  std::string packed_;
  la_int64_t fed_ = 0;
};

// It has a place of its own in the file, so several can be read at once.
class ZipReader final : public Unpacker {
 public:
  ZipReader(const File& file, const Path& path)
      : Unpacker(path, "zip"), file_(dup(file.descriptor()), path) {}

  // Stops at the first file for which `wanted` is true, or at the end.
  Status Seek(const std::function<bool(const std::string&)>& wanted) {
    const Utf8Locale locale;
    archive_read_support_format_zip_seekable(reader());
    archive_read_set_callback_data(reader(), this);
    archive_read_set_read_callback(reader(), &ZipReader::Feed);
    archive_read_set_seek_callback(reader(), &ZipReader::Move);
    if (archive_read_open1(reader()) != ARCHIVE_OK) return Damaged();
    while (true) {
      archive_entry* entry = nullptr;
      const int result = archive_read_next_header(reader(), &entry);
      if (result == ARCHIVE_EOF) return OkStatus();
      if (result != ARCHIVE_OK && result != ARCHIVE_WARN) return Damaged();
      const char* name = archive_entry_pathname(entry);
      if (archive_entry_filetype(entry) == AE_IFREG && wanted(name != nullptr ? name : "?"))
        return OkStatus();
    }
  }

 private:
  static la_ssize_t Feed(archive* /*reader*/, void* self, const void** bytes) {
    ZipReader& zip = *static_cast<ZipReader*>(self);
    const ssize_t got =
        pread(zip.file_.descriptor(), zip.packed_.data(), zip.packed_.size(), zip.place_);
    zip.place_ += std::max<ssize_t>(got, 0);
    *bytes = zip.packed_.data();
    return got < 0 ? ARCHIVE_FATAL : got;
  }

  static la_int64_t Move(archive* /*reader*/, void* self, la_int64_t offset, int whence) {
    ZipReader& zip = *static_cast<ZipReader*>(self);
    const auto from = whence == SEEK_END   ? static_cast<la_int64_t>(zip.file_.Size())
                      : whence == SEEK_CUR ? zip.place_
                                           : 0;
    if (offset < -from || offset > INT64_MAX / 2) return ARCHIVE_FATAL;
    return zip.place_ = from + offset;
  }

  File file_;
  std::string packed_ = std::string(kStretchBytes, '\0');
  la_int64_t place_ = 0;
};

StatusOr<File> Seekable(FileBytes& packed) {
  const File& file = packed.file();
  struct stat facts {};
  if (fstat(file.descriptor(), &facts) == 0 && S_ISREG(facts.st_mode))
    return File(dup(file.descriptor()), file.path());
  ASSIGN_OR_RETURN(File copy, File::InMemory());
  for (std::string stretch;; stretch.clear()) {
    ASSIGN_OR_RETURN(const bool more, packed.ReadMore(stretch));
    if (!more) return copy;
    RETURN_IF_ERROR(copy.Write(stretch));
    if (copy.Size() > kMaxHeldBytes) {
      return InputError(
          "{} is a zip archive over the limit of {} GiB for a pipe; give it as a file",
          file.path().string(), kMaxHeldBytes >> 30U);
    }
  }
}

}  // namespace

std::string_view CompressionOf(std::string_view start) {
  if (IsGzip(start)) return "gzip";
  if (start.starts_with("PK\x03\x04")) return "zip";
  if (start.starts_with("\xFD\x37\x7A\x58\x5A\0"sv)) return "xz";
  // The second is a frame to be skipped, with which pzstd begins.
  if (start.starts_with("\x28\xB5\x2F\xFD") || start.starts_with("\x50\x2A\x4D\x18")) return "zstd";
  return start.starts_with("BZh") && start.size() > 4 && start.substr(4).starts_with("1AY&SY")
             ? "bzip2"
             : "";
}

StatusOr<std::unique_ptr<ByteSource>> Decompress(std::unique_ptr<FileBytes> packed) {
  auto stream = std::make_unique<Stream>(std::move(packed));
  RETURN_IF_ERROR(stream->Start());
  return stream;
}

StatusOr<ZipArchive> ZipArchive::Open(std::unique_ptr<FileBytes> packed) {
  ZipArchive zip;
  zip.path_ = packed->file().path();
  ASSIGN_OR_RETURN(zip.file_, Seekable(*packed));
  RETURN_IF_ERROR(ZipReader(zip.file_, zip.path_).Seek([&](const std::string& name) {
    zip.names_.push_back(name);
    return false;
  }));
  return zip;
}

StatusOr<std::unique_ptr<ByteSource>> ZipArchive::Read(const std::string& name) const {
  if (std::ranges::count(names_, name) == 0)
    return InputError("{} is damaged: it lacks its part {}", path_.string(), Quote(name));
  auto reader = std::make_unique<ZipReader>(file_, path_);
  RETURN_IF_ERROR(reader->Seek([&](const std::string& found) { return found == name; }));
  return reader;
}

}  // namespace fedmc::node
