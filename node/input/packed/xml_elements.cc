#include "node/input/packed/xml_elements.h"

#include "common/base/limits.h"
#include "common/base/text.h"

namespace fedmc {
namespace {

constexpr size_t kAbsent = std::string::npos;

std::string_view LocalName(std::string_view name) { return name.substr(name.find(':') + 1); }

}  // namespace

bool HasName(pugi::xml_node node, std::string_view name) { return LocalName(node.name()) == name; }

pugi::xml_node ChildOf(pugi::xml_node node, std::string_view name) {
  return node.find_child([&](pugi::xml_node child) { return HasName(child, name); });
}

StatusOr<std::unique_ptr<XmlElements>> XmlElements::Open(const ZipArchive& zip,
                                                         const std::string& part,
                                                         std::string_view name) {
  std::unique_ptr<XmlElements> elements(new XmlElements);
  ASSIGN_OR_RETURN(std::unique_ptr<ByteSource> bytes, zip.Read(part));
  ASSIGN_OR_RETURN(elements->source_, TextSource::Decode(std::move(bytes), zip.path(), ""));
  elements->path_ = zip.path();
  elements->part_ = part;
  elements->name_ = name;
  return elements;
}

size_t XmlElements::FindTag(size_t from, bool closing) const {
  for (size_t open = text_.find('<', from); open != kAbsent; open = text_.find('<', open + 1)) {
    if ((text_[open + 1] == '/') != closing) continue;
    const size_t begin = open + (closing ? 2 : 1);
    const size_t end = text_.find_first_of(" \t\r\n/><", begin);
    if (end == kAbsent) break;
    if (LocalName(std::string_view(text_).substr(begin, end - begin)) == name_) return open;
  }
  return kAbsent;
}

size_t XmlElements::FindEnd(size_t start) const {
  // An attribute's value may hold a '>'.
  size_t end = text_.find_first_of("\"'>", start);
  while (end != kAbsent && text_[end] != '>') {
    end = text_.find(text_[end], end + 1);
    if (end != kAbsent) end = text_.find_first_of("\"'>", end + 1);
  }
  if (end != kAbsent && text_[end - 1] != '/')
    end = text_.find('>', FindTag(end, /*closing=*/true));
  return end == kAbsent ? kAbsent : end + 1;
}

Status XmlElements::Damaged(std::string_view why) const {
  return InputError("{} is a workbook that is damaged in its part {}: {}", path_.string(),
                    Quote(part_), why);
}

StatusOr<pugi::xml_node> XmlElements::Next() {
  while (true) {
    const size_t start = FindTag(position_, /*closing=*/false);
    if (const size_t end = start == kAbsent ? kAbsent : FindEnd(start); end != kAbsent) {
      position_ = end;
      const pugi::xml_parse_result parsed = element_.load_buffer(
          &text_[start], end - start, pugi::parse_default | pugi::parse_ws_pcdata_single,
          pugi::encoding_utf8);
      if (!parsed) return Damaged(parsed.description());
      return element_.document_element();
    }
    if (source_ == nullptr)
      return start == kAbsent ? StatusOr<pugi::xml_node>(pugi::xml_node())
                              : Damaged("it is cut short");
    // The last tag may be the start of one, cut in its name.
    text_.erase(0,
                std::max(std::exchange(position_, 0), start != kAbsent ? start : text_.rfind('<')));
    if (text_.size() > kMaxLineBytes)
      return Damaged(fmt::format("an element is over the limit of {} MiB", kMaxLineBytes >> 20U));
    // Doubling keeps a long element from being scanned again for every stretch of it.
    for (const size_t wanted = 2 * text_.size(); source_ != nullptr && text_.size() <= wanted;) {
      ASSIGN_OR_RETURN(const bool more, source_->ReadMore(text_));
      if (!more) source_.reset();
    }
  }
}

Status ForEachElement(const ZipArchive& zip, const std::string& part, std::string_view name,
                      const std::function<Status(pugi::xml_node)>& take) {
  ASSIGN_OR_RETURN(const std::unique_ptr<XmlElements> elements, XmlElements::Open(zip, part, name));
  while (true) {
    ASSIGN_OR_RETURN(const pugi::xml_node element, elements->Next());
    if (element.empty()) return OkStatus();
    RETURN_IF_ERROR(take(element));
  }
}

}  // namespace fedmc
