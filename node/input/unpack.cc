#include "node/input/unpack.h"

#include <algorithm>
#include <array>

#include "common/base/limits.h"
#include "common/base/text.h"
#include "node/input/packed/json_lines.h"
#include "node/input/packed/statistics_file.h"
#include "node/input/packed/workbook.h"

namespace fedmc::node {
namespace {

// Bytes that have been looked at, and then any others.
class Resumed final : public ByteSource {
 public:
  Resumed(std::string start, std::unique_ptr<ByteSource> rest)
      : start_(std::move(start)), rest_(std::move(rest)) {}

  StatusOr<bool> ReadMore(std::string& bytes) override {
    if (given_ >= start_.size()) return rest_ != nullptr ? rest_->ReadMore(bytes) : false;
    bytes.append(start_, given_, kStretchBytes);
    given_ += kStretchBytes;
    return true;
  }

 private:
  std::string start_;
  size_t given_ = 0;
  std::unique_ptr<ByteSource> rest_;
};

StatusOr<std::string> CasesAsText(std::string bytes, ByteSource& rest, const Path& name,
                                  const std::string& encoding, ReadReport& report) {
  for (bool more = true; more;) {
    ASSIGN_OR_RETURN(more, rest.ReadMore(bytes));
    if (bytes.size() > kMaxHeldBytes)
      return InputError(
          "{} is over the limit of {} GiB for a file of SPSS, Stata or SAS; save it as CSV",
          name.string(), kMaxHeldBytes >> 30U);
  }
  ASSIGN_OR_RETURN(StatisticsFile file, ReadStatisticsFile(bytes, name, encoding));
  report.declared = std::move(file.variables);
  report.warnings.insert(report.warnings.end(), file.warnings.begin(), file.warnings.end());
  return std::move(file.text);
}

// With any byte-order mark and the zeros of UTF-16 left out.
std::string AsciiStart(std::string_view bytes) {
  constexpr size_t kEnough = 256;
  std::string start(bytes.substr(0, kEnough));
  std::erase_if(start, [](unsigned char c) { return c == 0 || c >= 0x80; });
  return start;
}

// What archivers and publishers put beside the data.
bool IsPackaging(const std::string& name) {
  const std::string file = Lowercase(Path(name).filename().string());
  constexpr std::array kStarts{".", "readme", "license", "licence", "thumbs.db"};
  constexpr std::array kEnds{".md", ".pdf", ".html", ".names"};
  return name.starts_with("__MACOSX/") ||
         std::ranges::any_of(kStarts, [&](const char* start) { return file.starts_with(start); }) ||
         std::ranges::any_of(kEnds, [&](const char* end) { return file.ends_with(end); });
}

StatusOr<std::string> ChooseMember(const ZipArchive& zip, const std::string& wanted) {
  const std::vector<std::string>& names = zip.names();
  if (std::ranges::count(names, "content.xml") + std::ranges::count(names, "xl/workbook.bin") > 0)
    return InputError("{} is an .ods or .xlsb workbook; save it as .xlsx or as CSV",
                      zip.path().string());
  if (std::ranges::count(names, wanted) > 0) return wanted;
  std::vector<std::string> matches;
  std::vector<std::string> listed;
  for (const std::string& name : names) {
    if (!IsPackaging(name)) listed.push_back(Quote(name));
    if (wanted.empty() ? !IsPackaging(name) : Path(name).filename() == wanted)
      matches.push_back(name);
  }
  if (matches.size() == 1) return matches[0];
  if (listed.empty())
    return InputError("{} is a zip archive with no file of data in it", zip.path().string());
  return InputError("{} is a zip archive that holds {}; name one of them with --member",
                    zip.path().string(), JoinFirst(listed));
}

StatusOr<std::unique_ptr<ByteSource>> Unpack(std::unique_ptr<FileBytes> file,
                                             const InputOptions& options, ReadReport& report) {
  report.compression = CompressionOf(file->start());
  if (report.compression.empty()) return file;
  if (report.compression == "gzip") return Gunzip(std::move(file));
  if (report.compression != "zip") return Decompress(std::move(file));
  ASSIGN_OR_RETURN(const ZipArchive zip, ZipArchive::Open(std::move(file)));
  if (IsWorkbook(zip)) {
    report.compression = report.format = "xlsx";
    return ReadWorkbook(zip, options.sheet, options.decimal == "comma", report.warnings);
  }
  ASSIGN_OR_RETURN(const std::string member, ChooseMember(zip, options.member));
  if (Lowercase(member).ends_with(".xlsx"))
    return InputError("{} is a zip archive that holds the workbook {}; unpack it, and give that",
                      zip.path().string(), Quote(member));
  return zip.Read(member);
}

}  // namespace

bool IsArchive(const Path& path) {
  std::error_code ignored;
  if (path == "-" || !std::filesystem::is_regular_file(path, ignored))
    return false;  // a pipe cannot be read twice
  std::string magic(kArchiveMagic.size(), '\0');
  const StatusOr<File> file = File::OpenToRead(path);
  return file.ok() && file->Read(magic.data(), magic.size()).ok() && magic == kArchiveMagic;
}

StatusOr<std::unique_ptr<TextSource>> OpenText(const Path& path, const InputOptions& options,
                                               ReadReport& report) {
  ASSIGN_OR_RETURN(std::unique_ptr<FileBytes> file, FileBytes::Open(path));
  ASSIGN_OR_RETURN(std::unique_ptr<ByteSource> bytes, Unpack(std::move(file), options, report));
  const Path name = NameOfInput(path);
  if (!report.format.empty()) return TextSource::Decode(std::move(bytes), name, "");
  std::string start;
  RETURN_IF_ERROR(bytes->ReadMore(start).status());
  report.format = PackageOf(start);
  if (!report.format.empty()) {
    ASSIGN_OR_RETURN(std::string text,
                     CasesAsText(std::move(start), *bytes, name, options.encoding, report));
    return TextSource::Decode(std::make_unique<Resumed>(std::move(text), nullptr), name, "");
  }
  if (IsJson(AsciiStart(start)) && options.delimiter.empty()) report.format = "json";
  auto text = TextSource::Decode(std::make_unique<Resumed>(std::move(start), std::move(bytes)),
                                 name, options.encoding);
  if (!text.ok() || report.format.empty()) return text;
  return TextSource::Decode(ReadJsonObjects(*std::move(text), name, report.warnings), name, "");
}

}  // namespace fedmc::node
