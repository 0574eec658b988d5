#include "node/input/packed/workbook_parts.h"

#include <map>

#include "common/base/limits.h"

namespace fedmc {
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
  RETURN_IF_ERROR(
      ForEachElement(zip, "xl/_rels/workbook.xml.rels", "Relationship", [&](pugi::xml_node link) {
        const Path part =
            (Path("/xl") / link.attribute("Target").value()).lexically_normal().relative_path();
        found[link.attribute("Id").value()] = {Path(link.attribute("Type").value()).filename(),
                                               part};
        return CheckCount(zip, found.size());
      }));
  return found;
}

Status ReadTexts(const ZipArchive& zip, const std::string& part, std::vector<std::string>& texts) {
  uint64_t bytes = 0;
  return ForEachElement(zip, part, "si", [&](pugi::xml_node string) {
    bytes += sizeof(std::string) + texts.emplace_back(TextOf(string)).size();
    if (bytes <= kMaxHeldBytes) return OkStatus();
    return InputError(
        "{} is a workbook whose texts are over the limit of {} GiB; save the sheet as CSV",
        zip.path().string(), kMaxHeldBytes >> 30U);
  });
}

Status ReadFormats(const ZipArchive& zip, const std::string& part,
                   std::vector<CellFormat>& formats) {
  std::map<int, CellFormat> custom;
  RETURN_IF_ERROR(ForEachElement(zip, part, "numFmts", [&](pugi::xml_node list) {
    for (const pugi::xml_node format : list)
      custom[format.attribute("numFmtId").as_int()] =
          CustomFormat(format.attribute("formatCode").value());
    return CheckCount(zip, custom.size());
  }));
  return ForEachElement(zip, part, "cellXfs", [&](pugi::xml_node list) {
    for (const pugi::xml_node style : list) {
      const int id = style.attribute("numFmtId").as_int();
      formats.push_back(custom.contains(id) ? custom[id] : BuiltInFormat(id));
    }
    return CheckCount(zip, formats.size());
  });
}

}  // namespace

std::string TextOf(pugi::xml_node string) {
  std::string text;
  for (const pugi::xml_node child : string) {
    if (HasName(child, "t")) text += child.text().get();
    if (HasName(child, "r")) text += ChildOf(child, "t").text().get();
  }
  return text;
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
  RETURN_IF_ERROR(ForEachElement(zip, kWorkbookPart, "workbookPr", [&](pugi::xml_node settings) {
    parts.from_1904 = settings.attribute("date1904").as_bool();
    return OkStatus();
  }));
  RETURN_IF_ERROR(ForEachElement(zip, kWorkbookPart, "sheet", [&](pugi::xml_node sheet) {
    const auto link = links.find(sheet
                                     .find_attribute([](pugi::xml_attribute attribute) {
                                       return std::string_view(attribute.name()).ends_with(":id");
                                     })
                                     .value());
    if (link != links.end() && link->second.type == "worksheet") {
      const bool hidden =
          std::string_view(sheet.attribute("state").as_string("visible")) != "visible";
      parts.sheets.push_back({sheet.attribute("name").value(), link->second.part, hidden});
    }
    return CheckCount(zip, parts.sheets.size());
  }));
  return parts;
}

}  // namespace fedmc
