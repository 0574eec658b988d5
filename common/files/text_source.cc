#include "common/files/text_source.h"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>

#include "common/base/limits.h"
#include "common/base/text.h"
#include "common/files/other_formats.h"

namespace fedmc {
namespace {

using namespace std::string_view_literals;

class Converter {
 public:
  explicit Converter(const std::string& from) : handle_(iconv_open("UTF-8", from.c_str())) {}
  ~Converter() {
    if (valid()) iconv_close(handle_);
  }
  Converter(const Converter&) = delete;
  Converter& operator=(const Converter&) = delete;

  bool valid() const { return reinterpret_cast<intptr_t>(handle_) != -1; }

  // Moves `raw` to the end of `text`, but for an unfinished last character. False at a bad one.
  bool Convert(std::string& raw, std::string& text) {
    const size_t start = text.size();
    size_t raw_left = raw.size();
    size_t room = 4 * raw.size();
    text.resize(start + room);
    char* from = raw.data();
    char* to = text.data() + start;
    const bool good = iconv(handle_, &from, &raw_left, &to, &room) != SIZE_MAX || errno == EINVAL;
    text.resize(text.size() - room);
    raw.erase(0, raw.size() - raw_left);
    return good;
  }

  // Adds what is held back at the end: in some encodings an accent may follow its letter. True if
  // there was any.
  bool Flush(std::string& text) {
    std::array<char, 32> held{};
    char* to = held.data();
    size_t room = held.size();
    iconv(handle_, nullptr, nullptr, &to, &room);
    text.append(held.data(), to);
    return to != held.data();
  }

 private:
  iconv_t handle_;
};

struct Signature {
  std::string_view bytes;
  std::string_view meaning;
};

constexpr std::array kByteOrderMarks{
    Signature{"\xEF\xBB\xBF"sv, "UTF-8"}, Signature{"\xFF\xFE\0\0"sv, "UTF-32LE"},
    Signature{"\0\0\xFE\xFF"sv, "UTF-32BE"}, Signature{"\xFF\xFE"sv, "UTF-16LE"},
    Signature{"\xFE\xFF"sv, "UTF-16BE"}};

std::string DetectEncoding(std::string_view start) {
  for (const Signature& mark : kByteOrderMarks) {
    if (start.starts_with(mark.bytes)) return std::string(mark.meaning);
  }
  // Without a mark, UTF-16 shows in the zero byte beside each ASCII character.
  start = start.substr(0, 4096);
  std::array<size_t, 2> zeros{};
  for (size_t i = 0; i < start.size(); ++i) zeros[i % 2] += start[i] == '\0' ? 1 : 0;
  if (zeros[1] > start.size() / 8 && zeros[1] > 4 * zeros[0]) return "UTF-16LE";
  if (zeros[0] > start.size() / 8 && zeros[0] > 4 * zeros[1]) return "UTF-16BE";
  return "";
}

class FileTextSource final : public TextSource {
 public:
  FileTextSource(std::unique_ptr<ByteSource> bytes, Path path)
      : path_(std::move(path)), bytes_(std::move(bytes)) {}

  Status Start(const std::string& encoding) {
    RETURN_IF_ERROR(ReadRaw(raw_).status());
    if (const std::optional<std::string> other = DescribeOtherFormat(raw_))
      return InputError("{} {}", path_.string(), *other);
    encoding_ = encoding.empty() ? DetectEncoding(raw_) : encoding;
    if (encoding_.empty()) return OkStatus();
    converter_ = std::make_unique<Converter>(encoding_);
    if (converter_->valid()) return OkStatus();
    return InputError("--encoding {} is unknown; `iconv --list` shows the names", Quote(encoding));
  }

  StatusOr<bool> ReadMore(std::string& text) override {
    const size_t start = text.size();
    const bool first = std::exchange(at_start_, false);
    bool more = first;
    if (converter_ == nullptr && first) {
      text += raw_;
    } else if (!first) {
      ASSIGN_OR_RETURN(more, ReadRaw(converter_ == nullptr ? text : raw_));
    }
    if (converter_ != nullptr && (!converter_->Convert(raw_, text) || (!more && !raw_.empty()))) {
      return InputError("{} is not valid {} at byte {}; name its encoding with --encoding",
                        path_.string(), encoding_, bytes_read_ - raw_.size());
    }
    if (converter_ != nullptr && !more) more = converter_->Flush(text);
    const std::string_view mark = kByteOrderMarks[0].bytes;
    while (first && text.compare(start, mark.size(), mark) == 0) text.erase(start, mark.size());
    if (text.find('\0', start) != std::string::npos) {
      return InputError(
          "{} is binary, or damaged: it has a NUL character, which text never has; save it as CSV",
          path_.string());
    }
    return more;
  }

  const std::string& encoding() const override { return encoding_; }

 private:
  StatusOr<bool> ReadRaw(std::string& bytes) {
    const size_t start = bytes.size();
    ASSIGN_OR_RETURN(const bool more, bytes_->ReadMore(bytes));
    bytes_read_ += bytes.size() - start;
    if (bytes_read_ > kMaxUnpackedBytes) {
      return InputError("{} unpacks to more than the limit of {} GiB; split it between nodes",
                        path_.string(), kMaxUnpackedBytes >> 30U);
    }
    return more;
  }

  Path path_;
  std::unique_ptr<ByteSource> bytes_;
  std::unique_ptr<Converter> converter_;
  std::string encoding_;
  std::string raw_;
  uint64_t bytes_read_ = 0;
  bool at_start_ = true;
};

bool IsAscii(std::string_view text) {
  return std::all_of(text.begin(), text.end(), [](unsigned char c) { return c < 0x80; });
}

}  // namespace

StatusOr<std::unique_ptr<TextSource>> TextSource::Open(const Path& path,
                                                       const std::string& encoding) {
  ASSIGN_OR_RETURN(std::unique_ptr<FileBytes> file, FileBytes::Open(path));
  if (IsGzip(file->start())) return Decode(Gunzip(std::move(file)), NameOfInput(path), encoding);
  return Decode(std::move(file), NameOfInput(path), encoding);
}

StatusOr<std::unique_ptr<TextSource>> TextSource::Decode(std::unique_ptr<ByteSource> bytes,
                                                         const Path& path,
                                                         const std::string& encoding) {
  auto source = std::make_unique<FileTextSource>(std::move(bytes), path);
  RETURN_IF_ERROR(source->Start(encoding));
  return source;
}

std::string AsUtf8(std::string_view text) {
  if (IsValidUtf8(text)) return std::string(text);
  std::string raw(text);
  std::string converted;
  return Converter("WINDOWS-1252").Convert(raw, converted) ? converted : std::string(text);
}

StatusOr<bool> SettleEncoding(const std::vector<std::vector<std::string>*>& lists) {
  std::string_view in_utf8;
  std::string converted;
  for (std::vector<std::string>* list : lists) {
    for (std::string& text : *list) {
      if (IsAscii(text)) continue;
      if (IsValidUtf8(text)) {
        in_utf8 = text;
        continue;
      }
      converted = text = AsUtf8(text);
      if (!IsValidUtf8(text)) {
        return InputError("{} is neither UTF-8 nor Windows-1252; name the encoding with --encoding",
                          Quote(text));
      }
    }
  }
  if (converted.empty() || in_utf8.empty()) return !converted.empty();
  return InputError(
      "{} is in UTF-8 but {} is not; save the file in one encoding, or name it with "
      "--encoding",
      Quote(in_utf8), Quote(converted));
}

}  // namespace fedmc
