#include "common/files/byte_source.h"

#include <unistd.h>
#include <zlib.h>

#include <new>

namespace fedmc {
namespace {

class GzipBytes final : public ByteSource {
 public:
  explicit GzipBytes(std::unique_ptr<FileBytes> packed) : source_(std::move(packed)) {
    constexpr int kGzipOnly = MAX_WBITS + 16;
    if (inflateInit2(&stream_, kGzipOnly) != Z_OK) throw std::bad_alloc();
  }
  ~GzipBytes() override { inflateEnd(&stream_); }
  GzipBytes(const GzipBytes&) = delete;
  GzipBytes& operator=(const GzipBytes&) = delete;

  StatusOr<bool> ReadMore(std::string& bytes) override {
    const size_t start = bytes.size();
    bytes.resize(start + kStretchBytes);
    stream_.next_out = reinterpret_cast<Bytef*>(&bytes[start]);
    stream_.avail_out = kStretchBytes;
    while (stream_.avail_out > 0) {
      ASSIGN_OR_RETURN(const bool more, Refill());
      if (between_streams_) {
        if (!more) break;
        RETURN_IF_ERROR(BeginStream());
        continue;
      }
      const int result = inflate(&stream_, Z_NO_FLUSH);
      between_streams_ = result == Z_STREAM_END;
      if (result != Z_OK && !between_streams_)
        return InputError("{} is a gzip file that is damaged or cut short",
                          source_->file().path().string());
    }
    bytes.resize(bytes.size() - stream_.avail_out);
    return bytes.size() > start;
  }

 private:
  StatusOr<bool> Refill() {
    if (stream_.avail_in > 0) return true;
    packed_.clear();
    ASSIGN_OR_RETURN(const bool more, source_->ReadMore(packed_));
    stream_.next_in = reinterpret_cast<Bytef*>(packed_.data());
    stream_.avail_in = packed_.size();
    return more;
  }

  // Tape and block devices pad a file with zeros.
  Status BeginStream() {
    if (*stream_.next_in == 0) {
      ++stream_.next_in;
      --stream_.avail_in;
      return OkStatus();
    }
    constexpr Bytef kFirstByte = 0x1F;
    if (*stream_.next_in != kFirstByte) return TrailingBytesError(source_->file().path(), "gzip");
    inflateReset(&stream_);
    between_streams_ = false;
    return OkStatus();
  }

  std::unique_ptr<FileBytes> source_;
  std::string packed_;
  z_stream stream_{};
  bool between_streams_ = false;
};

}  // namespace

StatusOr<std::unique_ptr<FileBytes>> FileBytes::Open(const Path& path) {
  ASSIGN_OR_RETURN(
      File file, path == "-" ? File(dup(STDIN_FILENO), NameOfInput(path)) : File::OpenToRead(path));
  std::unique_ptr<FileBytes> opened(new FileBytes(std::move(file)));
  std::string start;
  RETURN_IF_ERROR(opened->ReadMore(start).status());
  opened->start_ = std::move(start);
  return opened;
}

StatusOr<bool> FileBytes::ReadMore(std::string& bytes) {
  if (!start_.empty()) {
    bytes += std::exchange(start_, {});
    return true;
  }
  const size_t known = bytes.size();
  bytes.resize(known + kStretchBytes);
  ASSIGN_OR_RETURN(const size_t got, file_.Read(&bytes[known], kStretchBytes));
  bytes.resize(known + got);
  return got > 0;
}

std::unique_ptr<ByteSource> Gunzip(std::unique_ptr<FileBytes> packed) {
  return std::make_unique<GzipBytes>(std::move(packed));
}

Status TrailingBytesError(const Path& path, std::string_view format) {
  return InputError(
      "{} has other bytes after the end of its {} stream, as when plain text is appended to a "
      "compressed file; unpack it, add that text, and compress it again",
      path.string(), format);
}

}  // namespace fedmc
