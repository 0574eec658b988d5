#include "common/files/other_formats.h"

#include <fmt/format.h>
#include <array>

namespace fedmc {
namespace {

using namespace std::string_view_literals;

struct OtherFormat {
  std::string_view bytes;
  std::string_view name;
  std::string_view remedy;
  size_t offset = 0;
};

constexpr std::string_view kUnpack = "unpack it, and give the file of entries";
constexpr std::string_view kFromRds =
    R"(in R, save it as CSV with write.csv(readRDS("FILE"), "data.csv"))";
constexpr std::string_view kFromRData =
    R"(in R, load("FILE"), and save the table as CSV with write.csv(NAME, "data.csv"))";
constexpr std::string_view kFromFeather =
    R"(in Python, save it as CSV with pandas.read_feather("FILE").to_csv("data.csv"))";
constexpr std::string_view kFromPickle =
    R"(if you trust its source, save it as CSV with pandas.read_pickle("FILE").to_csv("data.csv"))";
constexpr std::string_view kFromNetCdf =
    R"(in Python, save it as CSV with xarray.open_dataset("FILE").to_dataframe().to_csv("data.csv"))";

constexpr std::array kOtherFormats{
    OtherFormat{"PK\x03\x04"sv, "a zip archive or an Excel workbook",
                "unpack it or save it as CSV"},
    OtherFormat{"\xD0\xCF\x11\xE0"sv,
                "an Excel workbook that is in the old .xls format or has a password",
                "save it as CSV, or as .xlsx with no password"},
    OtherFormat{"PAR1\x15"sv, "a Parquet file",
                R"(in Python, save it as CSV with pandas.read_parquet("FILE").to_csv("data.csv"))"},
    OtherFormat{"ARROW1\0"sv, "an Arrow or Feather file", kFromFeather},
    OtherFormat{"FEA1\0"sv, "a Feather file", kFromFeather},
    OtherFormat{"ORC\n"sv, "an ORC file",
                R"(in Python, save it as CSV with pandas.read_orc("FILE").to_csv("data.csv"))"},
    OtherFormat{"Obj\x01"sv, "an Avro file", "write it as JSON Lines with `avro cat FILE`"},
    OtherFormat{"X\n\0\0\0"sv, "an R object (.rds)", kFromRds},
    OtherFormat{"RDX2\n"sv, "an R workspace (.RData)", kFromRData},
    OtherFormat{"RDX3\n"sv, "an R workspace (.RData)", kFromRData},
    OtherFormat{
        "\x93NUMPY"sv, "a NumPy array file",
        R"(in Python, save it as CSV with numpy.savetxt("data.csv", numpy.load("FILE"), delimiter=","))"},
    OtherFormat{"\x80\x02"sv, "a Python pickle", kFromPickle},
    OtherFormat{"\x80\x03"sv, "a Python pickle", kFromPickle},
    OtherFormat{"\x80\x04"sv, "a Python pickle", kFromPickle},
    OtherFormat{"\x80\x05"sv, "a Python pickle", kFromPickle},
    OtherFormat{"\x89HDF\r\n"sv, "an HDF5 or netCDF-4 file", kFromNetCdf},
    OtherFormat{"CDF\x01"sv, "a netCDF file", kFromNetCdf},
    OtherFormat{"CDF\x02"sv, "a netCDF file", kFromNetCdf},
    OtherFormat{"CDF\x05"sv, "a netCDF file", kFromNetCdf},
    OtherFormat{"MAT-file"sv, "a MATLAB file",
                "in MATLAB, save it as CSV with writematrix or writetable", 11},
    OtherFormat{"SQLite format 3\0"sv, "an SQLite database",
                "save a table as CSV with `sqlite3 -header -csv FILE 'SELECT * FROM NAME'`"},
    OtherFormat{"DUCK@\0"sv, "a DuckDB database",
                "save a table as CSV with `duckdb -csv FILE 'SELECT * FROM NAME'`", 8},
    OtherFormat{"\0\x01\0\0Standard "sv, "an Access database",
                "save a table as CSV with `mdb-export FILE NAME`"},
    OtherFormat{"%PDF-"sv, "a PDF document",
                "export its table as CSV from the program that made it"},
    OtherFormat{"7z\xBC\xAF"sv, "a 7-Zip archive", kUnpack},
    OtherFormat{"Rar!\x1A"sv, "a RAR archive", kUnpack},
    OtherFormat{"\xFD\x37zXZ"sv, "an xz archive", kUnpack},
    OtherFormat{"\x28\xB5\x2F\xFD"sv, "a zstd archive", kUnpack},
    OtherFormat{"BZh91AY"sv, "a bzip2 archive", kUnpack},
    OtherFormat{"\0ustar"sv, "a tar archive", kUnpack, 256}};

}  // namespace

std::optional<std::string> DescribeOtherFormat(std::string_view start) {
  for (const OtherFormat& format : kOtherFormats) {
    if (start.size() >= format.offset && start.substr(format.offset).starts_with(format.bytes))
      return fmt::format("is {}, not text; {}", format.name, format.remedy);
  }
  return std::nullopt;
}

}  // namespace fedmc
