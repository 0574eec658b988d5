#include "node/input/packed/xml_elements.h"

#include <expat.h>

#include <algorithm>
#include <cstdlib>
#include <deque>
#include <new>

#include "absl/strings/ascii.h"
#include "common/base/limits.h"
#include "common/base/text.h"
#include "common/files/text_source.h"

namespace fedmc::node {
namespace {

// Whatever encoding a part claims, only all of a table's texts can tell UTF-8 from Windows-1252.
// So a byte that is not plain ASCII passes through Expat as a private character, U+EE00 to U+EEFF.
int XMLCALL DisguiseBytes(void* /*unused*/, const XML_Char* /*name*/, XML_Encoding* encoding) {
  for (int byte = 0; byte < 256; ++byte) {
    const bool plain = absl::ascii_isprint(byte) || byte == '\t' || byte == '\n' || byte == '\r';
    encoding->map[byte] = plain ? byte : 0xEE00 + byte;
  }
  return XML_STATUS_OK;
}

void AppendUndisguised(std::string_view utf8, std::string& text) {
  for (size_t i = 0; i < utf8.size(); ++i) {
    if (utf8[i] == '\xEE' && i + 2 < utf8.size() && (utf8[i + 1] & 0xFC) == 0xB8) {
      text += static_cast<char>((utf8[i + 1] & 0x03) << 6 | (utf8[i + 2] & 0x3F));
      i += 2;
    } else {
      text += utf8[i];
    }
  }
}

class ExpatElements final : public XmlElements {
 public:
  ExpatElements(std::unique_ptr<TextSource> source, Path path, std::string part,
                std::string_view name)
      : source_(std::move(source)),
        path_(std::move(path)),
        part_(std::move(part)),
        names_(SplitList(name, ' ')) {
    if (parser() == nullptr) throw std::bad_alloc();
    XML_SetUserData(parser(), this);
    XML_SetUnknownEncodingHandler(parser(), DisguiseBytes, nullptr);
    XML_SetElementHandler(
        parser(),
        [](void* self, const char* tag, const char** pairs) { Of(self).Begin(tag, pairs); },
        [](void* self, const char* /*tag*/) { Of(self).End(); });
    XML_SetCharacterDataHandler(parser(), [](void* self, const char* text, int length) {
      Of(self).AddText({text, static_cast<size_t>(length)});
    });
    const auto refuse_entity = [](void* self, auto... /*details*/) {
      Of(self).Stop("it has an entity of its own, which no spreadsheet program writes");
    };
    XML_SetEntityDeclHandler(parser(), refuse_entity);
    XML_SetSkippedEntityHandler(parser(), refuse_entity);
  }

  StatusOr<std::optional<XmlElement>> Next() override {
    while (ready_.empty() && source_ != nullptr) RETURN_IF_ERROR(ParseMore());
    if (ready_.empty()) return std::nullopt;
    std::optional<XmlElement> element = std::move(ready_.front());
    ready_.pop_front();
    return element;
  }

 private:
  static constexpr size_t kDeepest = 1000;

  static ExpatElements& Of(void* self) { return *static_cast<ExpatElements*>(self); }
  XML_Parser parser() const { return parser_.get(); }

  Status ParseMore() {
    const uint64_t unfinished = fed_ - settled_;
    if (unfinished > kMaxLineBytes)
      return Damaged(fmt::format("an element is over the limit of {} MiB", kMaxLineBytes >> 20U));
    // Doubling keeps a long tag from being scanned again for every stretch of it.
    std::string text;
    bool more = true;
    while (more && text.size() <= std::min(unfinished, kMaxLineBytes - unfinished)) {
      ASSIGN_OR_RETURN(more, source_->ReadMore(text));
    }
    if (!more) source_.reset();
    // Neither blanks before the document nor an empty part is damage.
    if (fed_ == 0) absl::StripLeadingAsciiWhitespace(&text);
    if (fed_ == 0 && text.empty()) return OkStatus();
    fed_ += text.size();
    const XML_Status parsed =
        XML_Parse(parser(), text.data(), static_cast<int>(text.size()), more ? 0 : 1);
    return parsed == XML_STATUS_OK ? OkStatus() : ParseError();
  }

  Status ParseError() const {
    if (!refusal_.empty()) return Damaged(refusal_);
    const XML_Error error = XML_GetErrorCode(parser());
    if (error == XML_ERROR_NO_MEMORY) throw std::bad_alloc();
    if (error == XML_ERROR_NO_ELEMENTS || error == XML_ERROR_UNCLOSED_TOKEN ||
        error == XML_ERROR_UNCLOSED_CDATA_SECTION)
      return Damaged("it is cut short");
    return Damaged(fmt::format("{} on line {}, at byte {}", XML_ErrorString(error),
                               XML_GetCurrentLineNumber(parser()),
                               XML_GetCurrentColumnNumber(parser()) + 1));
  }

  Status Damaged(std::string_view why) const {
    return InputError("{} is a workbook that is damaged in its part {}: {}", path_.string(),
                      Quote(part_), why);
  }

  void Stop(std::string_view why) {
    refusal_ = why;
    XML_StopParser(parser(), /*resumable=*/XML_FALSE);
  }

  void NoteProgress() {
    if (open_.empty()) settled_ = XML_GetCurrentByteIndex(parser());
  }

  void Begin(std::string_view tag, const char** pairs) {
    if (++depth_ > kDeepest) Stop("its elements are nested too deeply");
    NoteProgress();
    tag.remove_prefix(tag.find(':') + 1);
    if (open_.empty() && std::ranges::count(names_, tag) == 0) return;
    XmlElement& element = open_.emplace_back();
    element.name = tag;
    // The rest would be defaults from a DOCTYPE.
    element.attributes.resize(XML_GetSpecifiedAttributeCount(parser()) / 2);
    for (auto& [name, value] : element.attributes) {
      name = *pairs++;
      AppendUndisguised(*pairs++, value);
    }
  }

  void AddText(std::string_view text) {
    NoteProgress();
    if (!open_.empty()) AppendUndisguised(text, open_.back().text);
  }

  void End() {
    --depth_;
    if (open_.size() == 1) ready_.push_back(std::move(open_.back()));
    if (open_.size() > 1) open_[open_.size() - 2].children.push_back(std::move(open_.back()));
    if (!open_.empty()) open_.pop_back();
    NoteProgress();
  }

  // An encoding that Expat does not know makes it ask DisguiseBytes.
  std::unique_ptr<XML_ParserStruct, decltype(&XML_ParserFree)> parser_{XML_ParserCreate("bytes"),
                                                                       &XML_ParserFree};
  std::unique_ptr<TextSource> source_;  // null once it has ended
  Path path_;
  std::string part_;
  std::vector<std::string> names_;
  std::vector<XmlElement> open_;  // a wanted element, and those begun within it
  std::deque<XmlElement> ready_;
  uint64_t fed_ = 0;
  uint64_t settled_ = 0;  // of those bytes, the ones before any unfinished tag or wanted element
  size_t depth_ = 0;
  std::string_view refusal_;
};

}  // namespace

const XmlElement& XmlElement::Child(std::string_view wanted) const {
  static const XmlElement none;
  const auto found = std::ranges::find(children, wanted, &XmlElement::name);
  return found != children.end() ? *found : none;
}

std::string_view XmlElement::Attribute(std::string_view wanted, std::string_view absent) const {
  for (const auto& [key, value] : attributes) {
    if (key == wanted) return value;
  }
  return absent;
}

uint64_t XmlElement::Number(std::string_view wanted) const {
  return std::max(std::strtoll(std::string(Attribute(wanted)).c_str(), nullptr, 10), 0LL);
}

StatusOr<std::unique_ptr<XmlElements>> XmlElements::Open(const ZipArchive& zip,
                                                         const std::string& part,
                                                         std::string_view name) {
  ASSIGN_OR_RETURN(std::unique_ptr<ByteSource> bytes, zip.Read(part));
  ASSIGN_OR_RETURN(std::unique_ptr<TextSource> source,
                   TextSource::Decode(std::move(bytes), zip.path(), ""));
  return std::make_unique<ExpatElements>(std::move(source), zip.path(), part, name);
}

Status ForEachElement(const ZipArchive& zip, const std::string& part, std::string_view name,
                      const std::function<Status(const XmlElement&)>& take) {
  ASSIGN_OR_RETURN(const std::unique_ptr<XmlElements> elements, XmlElements::Open(zip, part, name));
  while (true) {
    ASSIGN_OR_RETURN(const std::optional<XmlElement> element, elements->Next());
    if (!element) return OkStatus();
    RETURN_IF_ERROR(take(*element));
  }
}

}  // namespace fedmc::node
