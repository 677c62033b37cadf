// A plan declares a clinic's tables once, for its writers, its server and its analysts. docs/plans.md is the
// reference for the file. Here every default is filled in, and each `line` is one of that file.
#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <vector>

#include "ibeet/ciphertext.h"
#include "ibeet/label.h"

namespace ibeet::plan {

inline constexpr size_t kMaxPlanSize = size_t{1} << 20;
inline constexpr size_t kMaxListFileSize = size_t{64} << 20;  // of values, or of a map
inline constexpr size_t kMaxDeclaredValues = 1'000'000;       // in a whole plan, with its maps' entries
inline constexpr size_t kMaxDeclaredValueSize = 1024;
inline constexpr size_t kMaxColumns = 1600;  // in a table

// Empty where the plan names no file. Reading a plan opens none of them.
struct KeyPaths {
  std::filesystem::path params;
  std::filesystem::path tag_key;
  std::filesystem::path writer_key;
  std::filesystem::path shift_key;
};

enum class Derivation { none, year, month, prefix, bands, map, shift };

struct Value {
  std::string text;  // canonical: the very bytes that are encrypted
  size_t line = 0;
};

struct MapEntry {
  std::string from;  // canonical
  std::string to;
  size_t line = 0;
};

struct Column {
  // What a stored value means, and so what may never change: "number bands 18.5 25 30". It leaves out the
  // source's name, the scope, `values` and `map`. Its spelling is frozen.
  std::string meaning() const;
  // Of a clear column; an encrypted one's values decrypt to it.
  std::string_view sql_type() const;
  // Whether `a` comes before `b` in `values`: numbers by size, and all else by its bytes.
  bool is_before(std::string_view a, std::string_view b) const;
  // Whether a writer may store this canonical text.
  bool allows(std::string_view value) const;

  std::string name;
  size_t line = 0;
  std::string from;                  // a header or a path, in lower case; empty for a match key
  std::string source_type = "text";  // the plan's `type`, by which the source is read
  bool is_type_given = false;
  ValueType type = ValueType::text;  // of what is stored
  bool has_time_zone = false;        // of timestamps
  bool is_clear = false;
  // An encrypted column has at most one of these two.
  std::string scope;           // its labels', as label_scope_name gives it
  std::string identity_scope;  // its values are encrypted to OWNER/SCOPE

  Derivation derivation = Derivation::none;
  size_t length = 0;               // of a prefix
  std::vector<std::string> edges;  // of bands: canonical, and rising
  std::vector<MapEntry> map;       // in the order of the bytes of `from`

  // All that the column may hold, each once and in order: its list, its range, its bands, or its map's
  // results. Empty if it may hold anything.
  std::vector<Value> values;
  // The file that the lines of `values` and `map` are in: the plan's own, or one that it names.
  std::filesystem::path values_file;

  unsigned index_bits = 0;
  bool allows_repeats = false;
  size_t pad_to = 0;
  std::vector<std::string> nulls;
  bool takes_invalid_as_null = false;
};

// The settings of `ibeet load` that say how a file is written, under the names of its flags without the
// dashes: "date-order" is "dmy". A switch has no text, and a list has one for each item.
using FileSettings = std::map<std::string, std::vector<std::string>>;

struct Table {
  // Null if there is none.
  const Column* column(std::string_view column_name) const;
  // Quoted, and with the schema if it has one.
  std::string sql_name() const;
  bool shifts() const;

  std::string name;
  std::string schema;  // empty: wherever the search path leads
  size_t line = 0;
  KeyPaths keys;  // the plan's, but for `params` if the table names its own

  // In the plan's order, and then one for each match key.
  std::vector<Column> columns;
  std::string owner;                     // a column, or empty if there is an `identity`
  std::string identity;                  // of every row
  std::string period_column;             // its year is the row's period
  Period period = kNoPeriod;             // of every row, if there is no such column
  std::vector<std::string> primary_key;  // clear columns
  std::string row_id;                    // or else one more column, which the server numbers

  std::map<std::string, std::string> link;             // the source of each role of the match keys
  std::multimap<std::string, std::string> link_nulls;  // by role
  bool is_inline = false;
  bool encrypts_twice = false;
  bool skips_unowned = false;
  FileSettings file;
};

struct Plan {
  // By NAME or SCHEMA.NAME. Throws invalid_argument, and names the tables that there are.
  const Table& table(std::string_view name) const;

  std::filesystem::path path;
  KeyPaths keys;
  std::vector<Table> tables;  // in the plan's order
};

// Both throw an Error that starts with the file and the line of the first mistake.
Plan read_plan(const std::filesystem::path& path);

// Gives the bytes of a file that a plan names, or throws.
using FileReader = std::function<std::string(const std::filesystem::path&)>;
// Relative paths start from the folder of `path`, which is not opened. By default, lists come from the disk.
Plan parse_plan(std::string_view text, const std::filesystem::path& path, const FileReader& read_file = {});

}  // namespace ibeet::plan
