#include "node/input/packed/workbook.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "common/base/limits.h"
#include "common/base/text.h"
#include "common/files/catalogue.h"
#include "node/input/packed/merged_cells.h"
#include "node/input/packed/workbook_parts.h"

namespace fedmc::node {
namespace {

// Excel's own limits.
constexpr size_t kMostColumns = 16'384;
constexpr size_t kMostRows = 1'048'576;

class SheetText final : public ByteSource {
 public:
  SheetText(Path path, WorkbookParts parts, bool decimal_comma)
      : path_(std::move(path)), parts_(std::move(parts)), decimal_comma_(decimal_comma) {}

  // A sheet leaves out its empty cells, and lists the merged ones last. So a first pass finds
  // those, which columns the table has, and how fine their times are.
  Status Start(const ZipArchive& zip, const std::string& part) {
    RETURN_IF_ERROR(ForEachElement(zip, part, "row mergeCell", [&](const XmlElement& element) {
      if (element.name == "row") return Survey(element);
      merged_.Add(element.Attribute("ref"));
      return merged_.size() <= 4 * kMostRows ? OkStatus() : Damaged("it merges too many cells");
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

  Status Survey(const XmlElement& row) {
    return ForEachCell(row, [&](size_t column, const XmlElement& cell, std::string_view /*text*/) {
      first_column_ = std::min(first_column_, column);
      last_column_ = std::max(last_column_, column);
      grains_.resize(last_column_ + 1);
      const CellFormat& format = FormatOf(cell);
      if (!format.date && !format.time) return;
      if (const std::optional<double> number = NumberOf(cell)) grains_[column].Add(*number, format);
    });
  }

  static std::optional<double> NumberOf(const XmlElement& cell) {
    return cell.Attribute("t", "n") == "n" ? ParseNumber<double>(cell.Child("v").text)
                                           : std::nullopt;
  }

  const CellFormat& FormatOf(const XmlElement& cell) const {
    static const CellFormat kGeneral;
    const size_t style = cell.Number("s");
    return style < parts_.formats.size() ? parts_.formats[style] : kGeneral;
  }

  StatusOr<std::string> TextOfCell(const XmlElement& cell, size_t column) const {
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
    const std::optional<double> number = NumberOf(cell);
    if (!number) return Unescaped(value);
    const CellFormat& format = FormatOf(cell);
    // A long whole number is an id, and must keep its digits.
    if (!format.date && !format.time && ParseNumber<int64_t>(value) &&
        (format.digits.empty() || *number >= 1e15))
      return value;
    std::string text = ShowCell(*number, format, parts_.from_1904,
                                column < grains_.size() ? grains_[column].Millis() : 1);
    // Where typed cells have a decimal comma, a stored 1.234 must not pass for a typed 1234.
    if (decimal_comma_ && text.size() > 4 && text[text.size() - 4] == '.' &&
        ParseNumber<double>(text))
      text += '0';
    return text;
  }

  // Those that hold something, from the left.
  Status ForEachCell(
      const XmlElement& row,
      const std::function<void(size_t, const XmlElement&, std::string_view)>& take) const {
    size_t column = 0;
    uint64_t bytes = 0;
    for (const XmlElement& cell : row.children) {
      if (cell.name != "c") continue;
      const size_t named = ColumnOf(cell.Attribute("r"));
      if (named > 0 && named <= column) return Damaged("its cells are out of order");
      column = std::max(named, column + 1);
      if (column > kMostColumns) return Damaged("it has too many columns");
      ASSIGN_OR_RETURN(const std::string text, TextOfCell(cell, column));
      if ((bytes += text.size()) > kMaxLineBytes) return Damaged("a row is too long");
      const absl::string_view bare = absl::StripAsciiWhitespace(text);
      if (!bare.empty()) take(column, cell, {bare.data(), bare.size()});
    }
    return OkStatus();
  }

  Status AddLine(const XmlElement& row, std::string& text) {
    const size_t number = std::max<size_t>(row.Number("r"), lines_ + 1);
    if (number > kMostRows) return Damaged("it has too many rows");
    // In a grid a row's id is its place, so a row that the sheet leaves out must still show.
    for (; lines_ + 1 < number; ++lines_) text += last_column_ > first_column_ ? ",\n" : "\n";
    ++lines_;
    RowCells cells;
    RETURN_IF_ERROR(
        ForEachCell(row, [&](size_t column, const XmlElement& /*cell*/, std::string_view shown) {
          cells.emplace_hint(cells.end(), column, shown);
        }));
    merged_.Spread(number, last_column_, cells);
    size_t column = first_column_;
    for (const auto& [next, cell] : cells) {
      text.append(next - column, ',').append(CsvField(cell));
      column = next;
    }
    text.append(last_column_ - column, ',') += '\n';
    return OkStatus();
  }

  Path path_;
  WorkbookParts parts_;
  bool decimal_comma_;
  MergedCells merged_;
  std::vector<TimeGrain> grains_;  // by column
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
                                                   bool decimal_comma,
                                                   std::vector<std::string>& warnings) {
  ASSIGN_OR_RETURN(WorkbookParts parts, ReadWorkbookParts(zip));
  ASSIGN_OR_RETURN(const SheetEntry chosen, ChooseSheet(zip, parts.sheets, sheet, warnings));
  auto text = std::make_unique<SheetText>(zip.path(), std::move(parts), decimal_comma);
  RETURN_IF_ERROR(text->Start(zip, chosen.part));
  return text;
}

}  // namespace fedmc::node
