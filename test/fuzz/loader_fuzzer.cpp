// What `ibeet load` does with a file before it encrypts: gzip, decoding, CSV or NDJSON, types and match keys.
#include <zlib.h>

#include "fuzz/fuzzing.h"
#include "input/cells/text.h"
#include "input/files/table.h"
#include "plan/match_keys.h"

namespace {

using namespace ibeet;

std::string gzipped(std::string_view text) {
  z_stream stream{};
  require(deflateInit2(&stream, 1, Z_DEFLATED, 16 + MAX_WBITS, 1, Z_DEFAULT_STRATEGY) == Z_OK);
  std::string packed(deflateBound(&stream, text.size()), '\0');
  stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(text.data()));
  stream.avail_in = static_cast<uInt>(text.size());
  stream.next_out = reinterpret_cast<Bytef*>(packed.data());
  stream.avail_out = static_cast<uInt>(packed.size());
  require(deflate(&stream, Z_FINISH) == Z_STREAM_END && deflateEnd(&stream) == Z_OK);
  return packed.substr(0, stream.total_out);
}

// All cells that it gave before any refusal.
std::string read(std::string_view file, uint8_t flags, uint8_t more_flags) {
  input::ReadOptions options;
  options.encoding = std::array{"", "windows-1252", "", "shift_jis"}[flags >> 6];
  options.allows_short_rows = (flags & 0x20) != 0;
  options.totals = (flags & 0x10) != 0 ? input::Totals::skip : input::Totals::unknown;
  options.spare_cell = (more_flags & 0x80) != 0 ? input::SpareCell::first : input::SpareCell::unknown;
  options.has_quotes = (flags & 0x18) != 0x18;
  if ((more_flags & 0xC0) == 0xC0) options.header = {"a", "n", "d"};
  const auto type =
      std::array{ValueType::date, ValueType::timestamp, ValueType::boolean, ValueType::name}[more_flags & 3];
  std::vector<input::Column> columns{{"a"}, {"n", ValueType::number, {}, true}, {"d", type, {}, false, true}};
  if ((flags & 8) != 0) {
    columns[0] = {
        (more_flags & 2) != 0 ? "a[s=x].b[s=y][0].v" : "a",
        input::owner_reading("a", input::reading_named((more_flags & 1) != 0 ? "number" : "reference"))};
    columns[2].reading = {ValueType::text, input::Reading::Time::partial};
  }
  columns.resize(3 - (flags >> 2 & 1) - (flags & 1));

  std::string all;
  allowing_refusal([&] {
    input::TableReader reader(source_of(file, (flags & 2) != 0 ? SIZE_MAX : 3), columns, options);
    while (reader.next()) {
      const std::span<const input::Cell> cells = reader.cells();
      require(cells.size() == columns.size());
      if (cells.size() > 1 && cells[1]) require(canonical_number(*cells[1]) == *cells[1]);
      if (cells.size() > 2 && cells[2] && (flags & 8) != 0) require(input::parts_of_date(*cells[2]).year > 0);
      for (const input::Cell& cell : cells) all.append(cell.value_or("")) += '\n';
      const auto role = static_cast<linkage::Part>((more_flags >> 2) % linkage::kRoleCount);
      if (role != linkage::birth) plan::Person().set(role, cells[0].value_or(""));
    }
  });
  require(input::is_text(all));
  return all;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  if (size < 2) return 0;
  // The last bytes hold the flags, so that any file is a seed.
  const std::string_view file = text_of({data, size});
  const std::string cells = read(file, data[size - 1], data[size - 2]);
  if (size % 4 == 0 && data[0] != 0x1F) require(read(gzipped(file), data[size - 1], data[size - 2]) == cells);
  return 0;
}
