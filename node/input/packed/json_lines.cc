#include "node/input/packed/json_lines.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "absl/container/flat_hash_map.h"
#include "common/base/limits.h"
#include "common/base/text.h"
#include "common/files/catalogue.h"

namespace fedmc::node {
namespace {

constexpr std::string_view kJsonBlanks = " \t\r\n";

using JsonFields = std::vector<std::pair<std::string, std::string>>;

// Turns one object into keys and texts. A number keeps its spelling, since it may be an id.
class Flattener final : public nlohmann::json::json_sax_t {
 public:
  bool null() override { return Add(""); }
  bool boolean(bool value) override { return Add(value ? "1" : "0"); }
  bool number_integer(int64_t value) override { return Add(std::to_string(value)); }
  bool number_unsigned(uint64_t value) override { return Add(std::to_string(value)); }
  bool number_float(double /*value*/, const std::string& text) override { return Add(text); }
  bool string(std::string& text) override { return Add(std::move(text)); }
  bool binary(binary_t& /*bytes*/) override { return false; }

  bool start_object(size_t /*size*/) override {
    prefixes_.push_back(prefixes_.empty() ? "" : key_ + ".");
    return IsShallow();
  }
  bool key(std::string& name) override {
    if (arrays_ == 0) key_ = prefixes_.back() + name;
    if (key_.size() > kMaxIdBytes)
      problem = fmt::format("has a key over the limit of {} bytes", kMaxIdBytes);
    return problem.empty();
  }
  bool end_object() override {
    prefixes_.pop_back();
    return true;
  }
  bool start_array(size_t /*size*/) override {
    if (arrays_++ == 0) fields.emplace_back(key_, "");
    return IsShallow();
  }
  bool end_array() override {
    --arrays_;
    return true;
  }
  bool parse_error(size_t position, const std::string& token,
                   const nlohmann::json::exception& /*error*/) override {
    problem = fmt::format("is not valid JSON at its character {}, near {}", position, Quote(token));
    return false;
  }

  JsonFields fields;
  std::string problem;

 private:
  bool IsShallow() {
    constexpr size_t kDeepest = 64;
    if (prefixes_.size() + arrays_ > kDeepest)
      problem = fmt::format("is nested over the limit of {} deep", kDeepest);
    if (fields.size() > kMaxJsonKeys)
      problem = fmt::format("has over the limit of {} keys", kMaxJsonKeys);
    return problem.empty();
  }

  bool Add(std::string text) {
    std::ranges::replace_if(
        text, [](char c) { return c == '\n' || c == '\r' || c == '\0'; }, ' ');
    if (arrays_ == 0) {
      fields.emplace_back(key_, std::move(text));
    } else {
      std::string& items = fields.back().second;
      items.append(items.empty() ? "" : "|").append(text);
    }
    return IsShallow();
  }

  std::vector<std::string> prefixes_;
  std::string key_;
  size_t arrays_ = 0;
};

// Finds each outermost object by its braces, so that a file of any size streams.
class ObjectSplitter {
 public:
  explicit ObjectSplitter(std::unique_ptr<TextSource> text) : rest_(std::move(text)) {}

  // Empty at the end. Python's NaN, which JSON lacks, becomes null.
  StatusOr<std::string> Next() {
    std::string object;
    size_t depth = 0;
    bool quoted = false;
    bool escaped = false;
    while (depth > 0 || object.empty()) {
      if (at_ == text_.size()) {
        text_.clear();
        at_ = 0;
        ASSIGN_OR_RETURN(const bool more, rest_->ReadMore(text_));
        if (!more || object.size() > kMaxLineBytes) break;
        continue;
      }
      const char c = text_[at_++];
      if (depth == 0 && std::string_view(" \t\r\n,[]").find(c) != std::string_view::npos) continue;
      object += c;
      if (quoted) {
        quoted = escaped || c != '"';
        escaped = !escaped && c == '\\';
        continue;
      }
      quoted = c == '"';
      if (c == '{') ++depth;
      if (c == '}' && depth > 0) --depth;
      if (c == 'N' && object.ends_with("NaN")) object.replace(object.size() - 3, 3, "null");
    }
    return object;
  }

 private:
  std::string text_;
  size_t at_ = 0;
  std::unique_ptr<TextSource> rest_;
};

class JsonTable final : public ByteSource {
 public:
  JsonTable(ObjectSplitter objects, Path path, std::vector<std::string>& warnings)
      : objects_(std::move(objects)), path_(std::move(path)), warnings_(warnings) {}

  StatusOr<bool> ReadMore(std::string& bytes) override {
    const size_t start = bytes.size();
    if (read_ == 0) RETURN_IF_ERROR(ReadHeader(bytes));
    while (bytes.size() < start + kStretchBytes) {
      if (written_ < first_.size()) {
        Write(std::exchange(first_[written_], {}), bytes);
        continue;
      }
      ASSIGN_OR_RETURN(const std::optional<JsonFields> fields, Next());
      if (!fields) break;
      Write(*fields, bytes);
    }
    return bytes.size() > start;
  }

 private:
  StatusOr<std::optional<JsonFields>> Next() {
    ASSIGN_OR_RETURN(const std::string object, objects_.Next());
    if (object.empty()) return std::optional<JsonFields>();
    ++read_;
    Flattener flat;
    if (object.size() > kMaxLineBytes) {
      flat.problem =
          fmt::format("is over the limit of {} MiB, or is not closed", kMaxLineBytes >> 20U);
    } else if (nlohmann::json::sax_parse(AsUtf8(object), &flat)) {
      if (object[0] == '{') return std::optional(std::move(flat.fields));
      flat.problem = "is no object";
    }
    return InputError("{} is JSON, and its record {} {}{}", path_.string(), read_, flat.problem,
                      object.starts_with("{'")
                          ? "; Python wrote it with print, and must write it with json.dumps"
                          : "");
  }

  // Objects may leave keys out, so many are looked at.
  Status ReadHeader(std::string& bytes) {
    constexpr size_t kSampledBytes = size_t{32} << 20U;
    std::vector<std::string> header;
    for (size_t held = 0; held < kSampledBytes;) {
      ASSIGN_OR_RETURN(std::optional<JsonFields> fields, Next());
      if (!fields) break;
      held += sizeof(JsonFields);
      for (const auto& [key, text] : first_.emplace_back(*std::move(fields))) {
        held += key.size() + text.size() + 2 * sizeof(std::string);
        if (places_.try_emplace(key, places_.size()).second) header.push_back(CsvField(key));
      }
      if (places_.size() > kMaxJsonKeys)
        return InputError(
            "{} is JSON with over the limit of {} keys; write a record for each entry",
            path_.string(), kMaxJsonKeys);
    }
    if (first_.size() == 1 && std::ranges::any_of(first_[0], [](const auto& field) {
          return field.second.find('|') != std::string::npos || field.first.ends_with(".0");
        })) {
      return InputError(
          R"({} is JSON that holds one record, with a table inside it; write a record for each line, as pandas does with to_json(orient="records", lines=True))",
          path_.string());
    }
    bytes += Join(header, ",") + "\n";
    return OkStatus();
  }

  void Write(const JsonFields& fields, std::string& bytes) {
    ++written_;
    std::vector<std::string> line(places_.size());
    for (const auto& [key, text] : fields) {
      if (const auto place = places_.find(key); place != places_.end()) {
        if (!text.empty()) line[place->second] = CsvField(text);
      } else if (!std::exchange(has_warned_, true)) {
        warnings_.push_back(
            fmt::format("keys that the first {} records lack are not read, first {} in record {}",
                        first_.size(), Quote(key), written_));
      }
    }
    bytes += Join(line, ",") + "\n";
  }

  ObjectSplitter objects_;
  Path path_;
  std::vector<std::string>& warnings_;
  std::vector<JsonFields> first_;
  absl::flat_hash_map<std::string, size_t> places_;
  size_t read_ = 0;
  size_t written_ = 0;
  bool has_warned_ = false;
};

}  // namespace

bool IsJson(std::string_view start) {
  const auto take = [&](char mark) {
    start.remove_prefix(std::min(start.find_first_not_of(kJsonBlanks), start.size()));
    const bool found = start.starts_with(mark);
    if (found) start.remove_prefix(1);
    return found;
  };
  take('[');
  return take('{') && (take('"') || take('\''));
}

std::unique_ptr<ByteSource> ReadJsonObjects(std::unique_ptr<TextSource> text, Path path,
                                            std::vector<std::string>& warnings) {
  return std::make_unique<JsonTable>(ObjectSplitter(std::move(text)), std::move(path), warnings);
}

}  // namespace fedmc::node
