#include "node/input/packed/workbook.h"

#include <algorithm>

#include "common/base/limits.h"
#include "common/base/text.h"
#include "common/files/catalogue.h"
#include "node/input/packed/workbook_parts.h"

namespace fedmc::node {
namespace {

// Excel's own limits.
constexpr size_t kMostColumns = 16'384;
constexpr size_t kMostRows = 1'048'576;

// From 1, of a cell such as "AB12". 0 if it has no letters.
size_t ColumnOf(std::string_view reference) {
  size_t column = 0;
  for (size_t i = 0;
       i < reference.size() && reference[i] >= 'A' && reference[i] <= 'Z' && column <= kMostColumns;
       ++i)
    column = 26 * column + (reference[i] - 'A' + 1);
  return column;
}

class SheetText final : public ByteSource {
 public:
  SheetText(Path path, WorkbookParts parts) : path_(std::move(path)), parts_(std::move(parts)) {}

  // A sheet leaves out its empty cells, so a first pass finds which columns the table has.
  Status Start(const ZipArchive& zip, const std::string& part) {
    RETURN_IF_ERROR(ForEachElement(zip, part, "row", [&](const XmlElement& row) {
      return ForEachCell(row, [&](size_t column, const std::string& /*text*/) {
        first_column_ = std::min(first_column_, column);
        last_column_ = std::max(last_column_, column);
      });
    }));
    ASSIGN_OR_RETURN(rows_, XmlElements::Open(zip, part, "row"));
    return OkStatus();
  }

  StatusOr<bool> ReadMore(std::string& bytes) override {
    const size_t start = bytes.size();
    while (bytes.size() < start + kStretchBytes && last_column_ > 0) {
      ASSIGN_OR_RETURN(const std::optional<XmlElement> row, rows_->Next());
      if (!row) break;
      RETURN_IF_ERROR(AddLine(*row, bytes));
    }
    return bytes.size() > start;
  }

 private:
  Status Damaged(std::string_view why) const {
    return InputError("{} is a workbook that is damaged: {}", path_.string(), why);
  }

  StatusOr<std::string> TextOfCell(const XmlElement& cell) const {
    const std::string_view type = cell.Attribute("t", "n");
    if (type == "inlineStr") return TextOf(cell.Child("is"));
    const std::string& value = cell.Child("v").text;
    if (value.empty() && type != "str" && !cell.Child("f").name.empty()) {
      return InputError(
          "{} has a formula in the cell {} that was never worked out; open it in a spreadsheet "
          "program, and save it",
          path_.string(), Printable(cell.Attribute("r")));
    }
    if (type == "s" && !value.empty()) {
      const size_t place = ParseNumber<size_t>(value).value_or(SIZE_MAX);
      if (place >= parts_.texts.size()) return Damaged("a cell refers to a text that it lacks");
      return parts_.texts[place];
    }
    const std::optional<double> number = type == "n" ? ParseNumber<double>(value) : std::nullopt;
    const size_t style = cell.Number("s");
    const CellFormat format = style < parts_.formats.size() ? parts_.formats[style] : CellFormat{};
    // A long whole number is an id, and must keep its digits.
    if (!number || (!format.date && !format.time && ParseNumber<int64_t>(value))) return value;
    return ShowCell(*number, format, parts_.from_1904);
  }

  // Those that hold something, from the left.
  Status ForEachCell(const XmlElement& row,
                     const std::function<void(size_t, const std::string&)>& take) const {
    size_t column = 0;
    uint64_t bytes = 0;
    for (const XmlElement& cell : row.children) {
      if (cell.name != "c") continue;
      const size_t named = ColumnOf(cell.Attribute("r"));
      if (named > 0 && named <= column) return Damaged("its cells are out of order");
      column = std::max(named, column + 1);
      if (column > kMostColumns) return Damaged("it has too many columns");
      ASSIGN_OR_RETURN(const std::string text, TextOfCell(cell));
      if ((bytes += text.size()) > kMaxLineBytes) return Damaged("a row is too long");
      if (!Trim(text).empty()) take(column, text);
    }
    return OkStatus();
  }

  Status AddLine(const XmlElement& row, std::string& text) {
    const size_t number = std::max<size_t>(row.Number("r"), lines_ + 1);
    if (number > kMostRows) return Damaged("it has too many rows");
    // In a grid a row's id is its place, so a row that the sheet leaves out must still show.
    for (; lines_ + 1 < number; ++lines_) text += last_column_ > first_column_ ? ",\n" : "\n";
    ++lines_;
    size_t column = first_column_;
    RETURN_IF_ERROR(ForEachCell(row, [&](size_t next, const std::string& cell) {
      text.append(next - column, ',').append(CsvField(Trim(cell)));
      column = next;
    }));
    text.append(last_column_ - column, ',') += '\n';
    return OkStatus();
  }

  Path path_;
  WorkbookParts parts_;
  std::unique_ptr<XmlElements> rows_;
  size_t first_column_ = SIZE_MAX;
  size_t last_column_ = 0;
  size_t lines_ = 0;
};

std::string ListSheets(const std::vector<SheetEntry>& sheets) {
  std::vector<std::string> names;
  for (const SheetEntry& sheet : sheets) names.push_back(Quote(sheet.name));
  return JoinFirst(names);
}

StatusOr<SheetEntry> ChooseSheet(const ZipArchive& zip, std::vector<SheetEntry> sheets,
                                 const std::string& wanted, std::vector<std::string>& warnings) {
  if (wanted.empty()) {
    std::erase_if(sheets, [](const SheetEntry& sheet) { return sheet.hidden; });
    if (sheets.empty())
      return InputError("{} is a workbook that shows no sheet of cells", zip.path().string());
    if (sheets.size() > 1)
      warnings.push_back(fmt::format(
          "only the first of the sheets {} is read; --sheet names another", ListSheets(sheets)));
    return sheets[0];
  }
  for (const SheetEntry& sheet : sheets) {
    if (Lowercase(sheet.name) == Lowercase(wanted)) return sheet;
  }
  if (const size_t place = ParseNumber<size_t>(wanted).value_or(0);
      place >= 1 && place <= sheets.size())
    return sheets[place - 1];
  return InputError("{} has no sheet {}; --sheet takes one of {}", zip.path().string(),
                    Quote(wanted), ListSheets(sheets));
}

}  // namespace

bool IsWorkbook(const ZipArchive& zip) {
  return std::ranges::count(zip.names(), kWorkbookPart) > 0;
}

StatusOr<std::unique_ptr<ByteSource>> ReadWorkbook(const ZipArchive& zip, const std::string& sheet,
                                                   std::vector<std::string>& warnings) {
  ASSIGN_OR_RETURN(WorkbookParts parts, ReadWorkbookParts(zip));
  ASSIGN_OR_RETURN(const SheetEntry chosen, ChooseSheet(zip, parts.sheets, sheet, warnings));
  auto text = std::make_unique<SheetText>(zip.path(), std::move(parts));
  RETURN_IF_ERROR(text->Start(zip, chosen.part));
  return text;
}

}  // namespace fedmc::node
