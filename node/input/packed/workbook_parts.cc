#include "node/input/packed/workbook_parts.h"

#include <algorithm>
#include <climits>
#include <map>

#include <utf8proc.h>
#include <array>
#include <charconv>
#include "common/base/limits.h"

namespace fedmc::node {
namespace {

// Far more than Excel allows of sheets, formats or styles.
constexpr size_t kMostOfAKind = 1'000'000;

struct Relationship {
  std::string type;
  std::string part;
};

Status CheckCount(const ZipArchive& zip, size_t count) {
  if (count <= kMostOfAKind) return OkStatus();
  return InputError("{} is a workbook with over {} sheets or formats; save the sheet as CSV",
                    zip.path().string(), kMostOfAKind);
}

StatusOr<std::map<std::string, Relationship>> ReadRelationships(const ZipArchive& zip) {
  std::map<std::string, Relationship> found;
  RETURN_IF_ERROR(ForEachElement(
      zip, "xl/_rels/workbook.xml.rels", "Relationship", [&](const XmlElement& link) {
        const Path part =
            (Path("/xl") / link.Attribute("Target")).lexically_normal().relative_path();
        found[std::string(link.Attribute("Id"))] = {Path(link.Attribute("Type")).filename(), part};
        return CheckCount(zip, found.size());
      }));
  return found;
}

Status ReadTexts(const ZipArchive& zip, const std::string& part, std::vector<std::string>& texts) {
  uint64_t bytes = 0;
  return ForEachElement(zip, part, "si", [&](const XmlElement& string) {
    bytes += sizeof(std::string) + texts.emplace_back(TextOf(string)).size();
    if (bytes <= kMaxHeldBytes) return OkStatus();
    return InputError(
        "{} is a workbook whose texts are over the limit of {} GiB; save the sheet as CSV",
        zip.path().string(), kMaxHeldBytes >> 30U);
  });
}

int FormatIdOf(const XmlElement& element) {
  return static_cast<int>(std::min<uint64_t>(element.Number("numFmtId"), INT_MAX));
}

Status ReadFormats(const ZipArchive& zip, const std::string& part,
                   std::vector<CellFormat>& formats) {
  std::map<int, CellFormat> custom;
  RETURN_IF_ERROR(ForEachElement(zip, part, "numFmts", [&](const XmlElement& list) {
    for (const XmlElement& format : list.children)
      custom[FormatIdOf(format)] = CustomFormat(format.Attribute("formatCode"));
    return CheckCount(zip, custom.size());
  }));
  return ForEachElement(zip, part, "cellXfs", [&](const XmlElement& list) {
    for (const XmlElement& style : list.children) {
      const int id = FormatIdOf(style);
      formats.push_back(custom.contains(id) ? custom[id] : BuiltInFormat(id));
    }
    return CheckCount(zip, formats.size());
  });
}

// The id of its relationship, under whichever prefix.
std::string LinkOf(const XmlElement& sheet) {
  for (const auto& [name, value] : sheet.attributes) {
    if (name.ends_with(":id")) return value;
  }
  return "";
}

}  // namespace

std::string Unescaped(std::string_view text) {
  constexpr size_t kLength = 7;
  std::string plain;
  for (size_t at = 0; (at = text.find("_x")) != std::string_view::npos;) {
    const std::string_view escape = text.substr(at, kLength);
    int code = 0;
    const bool is_escape =
        escape.size() == kLength && escape.back() == '_' &&
        std::from_chars(&escape[2], &escape.back(), code, 16).ptr == &escape.back() && code >= 0;
    plain += text.substr(0, is_escape ? at : at + 1);
    text.remove_prefix(at + (is_escape ? kLength : 1));
    if (!is_escape || code == 0 || utf8proc_codepoint_valid(code) == 0) continue;
    std::array<utf8proc_uint8_t, 4> bytes{};
    plain.append(bytes.begin(), bytes.begin() + utf8proc_encode_char(code, bytes.data()));
  }
  return plain.append(text);
}

std::string TextOf(const XmlElement& string) {
  std::string text;
  for (const XmlElement& child : string.children) {
    if (child.name == "t") text += child.text;
    if (child.name == "r") text += child.Child("t").text;
  }
  return Unescaped(text);
}

StatusOr<WorkbookParts> ReadWorkbookParts(const ZipArchive& zip) {
  ASSIGN_OR_RETURN(auto links, ReadRelationships(zip));
  WorkbookParts parts;
  for (const auto& [id, link] : links) {
    if (link.type == "sharedStrings" && parts.texts.empty())
      RETURN_IF_ERROR(ReadTexts(zip, link.part, parts.texts));
    if (link.type == "styles" && parts.formats.empty())
      RETURN_IF_ERROR(ReadFormats(zip, link.part, parts.formats));
  }
  RETURN_IF_ERROR(ForEachElement(zip, kWorkbookPart, "workbookPr", [&](const XmlElement& settings) {
    // Excel's extensions have an element of the same name.
    parts.from_1904 |= settings.Attribute("date1904").find_first_of("1tTyY") == 0;
    return OkStatus();
  }));
  RETURN_IF_ERROR(ForEachElement(zip, kWorkbookPart, "sheet", [&](const XmlElement& sheet) {
    const auto link = links.find(LinkOf(sheet));
    if (link != links.end() && link->second.type == "worksheet") {
      const bool hidden = sheet.Attribute("state", "visible") != "visible";
      parts.sheets.push_back({std::string(sheet.Attribute("name")), link->second.part, hidden});
    }
    return CheckCount(zip, parts.sheets.size());
  }));
  return parts;
}

}  // namespace fedmc::node
