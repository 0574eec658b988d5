#include "node/input/unpack.h"

#include <algorithm>
#include <array>

#include "common/base/text.h"
#include "node/input/packed/workbook.h"

namespace fedmc::node {
namespace {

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
    report.compression = "xlsx";
    return ReadWorkbook(zip, options.sheet, report.warnings);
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
  return TextSource::Decode(std::move(bytes), NameOfInput(path),
                            report.compression == "xlsx" ? "" : options.encoding);
}

}  // namespace fedmc::node
