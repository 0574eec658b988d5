// The parts of a workbook that its sheets refer to.
#pragma once

#include <string>
#include <vector>

#include "node/input/packed/cell_formats.h"
#include "node/input/packed/xml_elements.h"

namespace fedmc::node {

inline constexpr const char* kWorkbookPart = "xl/workbook.xml";

struct SheetEntry {
  std::string name;
  std::string part;
  bool hidden = false;
};

struct WorkbookParts {
  std::vector<SheetEntry> sheets;  // of cells, not of charts
  std::vector<std::string> texts;
  std::vector<CellFormat> formats;
  bool from_1904 = false;
};

StatusOr<WorkbookParts> ReadWorkbookParts(const ZipArchive& zip);

// A workbook writes what XML cannot hold, such as a carriage return, as _x000D_.
std::string Unescaped(std::string_view text);

// Of a shared or an inline string, whose runs may differ in style.
std::string TextOf(const XmlElement& string);

}  // namespace fedmc::node
