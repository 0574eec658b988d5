#include "node/input/records.h"

#include <algorithm>
#include <bit>
#include <cstring>

#include "absl/strings/cord.h"
#include "absl/strings/str_replace.h"
#include "common/base/limits.h"
#include "common/base/text.h"

namespace fedmc::node {
namespace {

constexpr const char* kLinePayload = "fedmc/line";

// The text holds no zero byte, so the one that ends a std::string stops every scan.
bool EndsLine(char c) { return c == '\n' || c == '\r' || c == '\0'; }

// The first byte from `at` on that is `wanted` or a control character, looked for eight at a time.
const char* FindOrControl(const char* at, const char* end, char wanted) {
  constexpr uint64_t kOnes = 0x0101010101010101;
  for (uint64_t word = 0; end - at >= 8; at += 8) {
    std::memcpy(&word, at, sizeof word);
    const uint64_t differs = word ^ (kOnes * static_cast<unsigned char>(wanted));
    const uint64_t hits =
        (((differs - kOnes) & ~differs) | ((word - kOnes * ' ') & ~word)) & (kOnes << 7U);
    if (hits != 0) return at + std::countr_zero(hits) / 8;
  }
  while (*at != wanted && static_cast<unsigned char>(*at) >= ' ') ++at;
  return at;
}

// Old DOS programs end a file with Ctrl-Z.
bool IsBlank(std::string_view field) { return field.empty() || field == "\x1A"; }

}  // namespace

RecordReader::RecordReader(std::string text, TextSource* source, Delimiter delimiter,
                           uint64_t first_line)
    : text_(std::move(text)), source_(source), delimiter_(delimiter), next_line_(first_line) {}

bool RecordReader::Next() {
  record_.empty_rows_before = 0;
  while (status_.ok() && (position_ < text_.size() || source_ != nullptr)) {
    if (ScanRecord() == Scan::kNeedMore) {
      Refill();
    } else if (!std::all_of(record_.fields.begin(), record_.fields.end(), IsBlank)) {
      return status_.ok();
    } else if (record_.fields.size() > 1) {
      ++record_.empty_rows_before;
    }
  }
  return false;
}

inline bool RecordReader::AtDelimiter(const char* at) const {
  const std::string_view text = delimiter_.text;
  if (*at == text[0]) return text.size() == 1 || at[1] == text[1];
  return *at == '\t' && text[0] == ' ';
}

inline const char* RecordReader::SkipBlanks(const char* at) const {
  while (*at == ' ' || (*at == '\t' && delimiter_.text[0] != '\t')) ++at;
  return at;
}

inline const char* RecordReader::ScanPlainField(const char* at) {
  const char* end = text_.data() + text_.size();
  const char* stop = FindOrControl(at, end, delimiter_.text[0]);
  while (!AtDelimiter(stop) && !EndsLine(*stop))
    stop = FindOrControl(stop + 1, end, delimiter_.text[0]);
  const char* last = stop;
  while (last > at && (last[-1] == ' ' || last[-1] == '\t')) --last;
  record_.fields.emplace_back(at, last - at);
  return stop;
}

const char* RecordReader::ScanQuotedField(const char* at) {
  const char* close = std::strchr(at + 1, '"');
  while (close != nullptr && close[1] == '"') close = std::strchr(close + 2, '"');
  if (close == nullptr) {
    if (source_ == nullptr) {
      status_ = InputError("line {}, field {}: {} has no closing quote", record_.line,
                           record_.fields.size() + 1, Quote(at));
    }
    return text_.data() + text_.size();
  }
  std::string_view field(at + 1, close - at - 1);
  uint64_t line_ends = 0;
  for (const char* c = at; c < close; ++c)
    line_ends += *c == '\n' || (*c == '\r' && c[1] != '\n') ? 1 : 0;
  const char* stop = AtDelimiter(close + 1) ? close + 1 : SkipBlanks(close + 1);
  if (!AtDelimiter(stop) && !EndsLine(*stop) && (source_ == nullptr || stop[1] != '\0')) {
    // Text after the closing quote: on one line, the quotes were part of the text all along.
    if (line_ends == 0) return ScanPlainField(at);
    status_ = InputError("line {}, field {}: {} has no closing quote on its line", record_.line,
                         record_.fields.size() + 1, Quote(at));
  }
  quoted_line_ends_ += line_ends;
  if (field.find('"') != std::string_view::npos) {
    field = unescaped_.emplace_back(
        absl::StrReplaceAll({field.data(), field.size()}, {{"\"\"", "\""}}));
  }
  record_.fields.push_back(field);
  return AtDelimiter(stop) || EndsLine(*stop) ? stop : text_.data() + text_.size();
}

RecordReader::Scan RecordReader::ScanRecord() {
  record_.line = next_line_;
  record_.fields.clear();
  quoted_line_ends_ = 0;
  if (!unescaped_.empty()) unescaped_.clear();
  const char* at = SkipBlanks(text_.data() + position_);
  while (true) {
    at = *at == '"' && delimiter_.quoting ? ScanQuotedField(at) : ScanPlainField(at);
    if (EndsLine(*at)) break;
    at = SkipBlanks(at + delimiter_.text.size());
    if (delimiter_.text[0] == ' ' && EndsLine(*at)) break;
  }
  // A CR at the end of the text may yet be followed by its LF.
  if (source_ != nullptr && (*at == '\0' || (*at == '\r' && at[1] == '\0'))) return Scan::kNeedMore;
  if (*at != '\0') at += at[0] == '\r' && at[1] == '\n' ? 2 : 1;
  position_ = at - text_.data();
  next_line_ += 1 + quoted_line_ends_;
  return Scan::kDone;
}

void RecordReader::Refill() {
  text_.erase(0, std::exchange(position_, 0));
  if (text_.size() > kMaxLineBytes) {
    status_ = InputError("line {} is over the limit of {} MiB, or has a quote that is not closed",
                         next_line_, kMaxLineBytes >> 20U);
    return;
  }
  // Doubling keeps a long line from being scanned again for every stretch of it.
  ReadUpTo(std::min(2 * text_.size(), kMaxLineBytes), text_);
}

std::string_view RecordReader::WholeLines(size_t bytes) {
  if (text_.size() - position_ < bytes && source_ != nullptr) {
    text_.erase(0, std::exchange(position_, 0));
    ReadUpTo(bytes, text_);
  }
  const std::string_view ahead =
      std::string_view(text_).substr(position_, status_.ok() ? bytes : 0);
  return ahead.substr(0, ahead.rfind('\n') + 1);
}

void RecordReader::ReadAhead(std::string_view lines, size_t bytes) {
  ahead_from_ = position_ + lines.size();
  ahead_.assign(text_, ahead_from_);
  ReadUpTo(bytes, ahead_);
}

void RecordReader::Skip(size_t bytes, uint64_t next_line) {
  position_ += bytes;
  next_line_ = next_line;
  const size_t from = std::exchange(ahead_from_, 0);
  if (from == 0) return;
  if (from == position_) {
    text_.swap(ahead_);
    position_ = 0;
  } else {
    text_.replace(from, std::string::npos, ahead_);
  }
}

void RecordReader::ReadUpTo(size_t bytes, std::string& text) {
  while (source_ != nullptr && text.size() <= bytes) {
    const StatusOr<bool> more = source_->ReadMore(text);
    status_.Update(more.status());
    if (!more.value_or(false)) source_ = nullptr;
  }
}

Status FieldError(const Record& record, size_t field, std::string_view problem) {
  return AtLine(record.line, InputError("line {}, field {}: {} {}", record.line, field + 1,
                                        Quote(AsUtf8(record.fields[field])), problem));
}

Status AtLine(uint64_t line, Status error) {
  error.SetPayload(kLinePayload, absl::Cord(std::to_string(line)));
  return error;
}

std::optional<uint64_t> LineAtFault(const Status& error) {
  const auto line = error.GetPayload(kLinePayload);
  return line ? ParseNumber<uint64_t>(std::string(*line)) : std::nullopt;
}

void BlankFirstLines(size_t count, std::string& text) {
  size_t end = 0;
  size_t lines = 0;
  for (; lines < count && end < text.size(); ++lines) {
    end = std::min(text.find_first_of("\r\n", end), text.size() - 1);
    end += text.compare(end, 2, "\r\n") == 0 ? 2 : 1;
  }
  text.replace(0, end, lines, '\n');
}

}  // namespace fedmc::node
