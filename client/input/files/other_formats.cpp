#include "input/files/other_formats.h"

#include <array>
#include <cstdint>

#include "input/files/errors.h"

namespace ibeet::input {
namespace {

using namespace std::string_view_literals;

struct Format {
  size_t offset;
  std::string_view signature;
  const char* advice;
};

#define BY_PANDAS(reader) \
  "export it as CSV, or read it with pandas." reader " and load that with ibeet's Python package"

constexpr std::array kFormats{
    Format{0, "PK\x03\x04", "a workbook (xlsx) or a ZIP archive; unpack it or " BY_PANDAS("read_excel")},
    Format{0, "\xD0\xCF\x11\xE0\xA1\xB1", "a workbook (xls); " BY_PANDAS("read_excel")},
    Format{0, "PAR1\x15", "a Parquet file; " BY_PANDAS("read_parquet")},
    Format{0, "ARROW1\0"sv, "an Arrow file; " BY_PANDAS("read_feather")},
    Format{12, "\xC2\xEA\x81\x60", "a SAS data set (sas7bdat); " BY_PANDAS("read_sas")},
    Format{0, "HEADER RECORD*******LIB", "a SAS transport file (xpt); " BY_PANDAS("read_sas")},
    Format{0, "<stata_dta>", "a Stata data set; " BY_PANDAS("read_stata")},
    Format{0, "$FL2@(#)", "an SPSS data set; " BY_PANDAS("read_spss")},
    Format{0, "SQLite format 3\0"sv, "an SQLite database; export a table with sqlite3 -csv -header"},
    Format{257, "ustar\0"sv, "a tar archive; unpack it"},
    Format{257, "ustar  \0"sv, "a tar archive; unpack it"},
    Format{0, "\x1F\x8B", "compressed twice; pipe it through zcat"},
    Format{0, "\x28\xB5\x2F\xFD", "compressed with zstd; pipe it through zstdcat"},
    Format{4, "1AY&SY", "compressed with bzip2; pipe it through bzcat"},
    Format{0, "\xFD\x37\x7A\x58\x5A", "compressed with xz; pipe it through xzcat"},
};

// It has no signature: a version, the date of the last change, and sizes, with a header of 32 bytes a field.
bool is_dbf(std::string_view start) {
  if (start.size() < 64) return false;
  const auto at = [start](size_t offset) { return static_cast<uint8_t>(start[offset]); };
  return "\x03\x04\x05\x30\x31\x32\x43\x63\x83\x8B\x8E\xCB\xF5\xFB"sv.find(start[0]) !=
             std::string_view::npos &&
         at(2) >= 1 && at(2) <= 12 && at(3) >= 1 && at(3) <= 31 && at(7) == 0;
}

}  // namespace

void refuse_other_formats(std::string_view start) {
  for (const Format& format : kFormats) {
    if (start.size() > format.offset && start.substr(format.offset).starts_with(format.signature))
      refuse(std::string("this is ") + format.advice);
  }
  if (is_dbf(start)) refuse("this is a dBase table (DBF); convert it to CSV, as with LibreOffice or in2csv");
}

}  // namespace ibeet::input
