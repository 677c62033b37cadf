// ibeet_link: the pairs of two tables' records that are one person. It reads the tables as its caller.
#include "linkage/linker.h"
// PostgreSQL's headers must come after the standard library's.
#include "glue/datum.h"
#include "glue/types.h"
#include "server/tags/granted_tag.h"
#include "server/types/tag_keys.h"

namespace ibeet::pg {
namespace {

enum Argument { kLeftTable, kRightTable, kIdColumn, kRightIdColumn };

struct LinkTable {
  Oid id;
  std::string name;  // quoted, with its schema
  std::vector<linkage::Parts> keys;
  TagKeys tag_keys{};
  size_t records = 0;
  size_t without_consent = 0;  // for any of their keys
};

bool is_ciphertext_type(Oid type) {
  return call([type] { return base_type_row(type).oid == own_type("ibeet_ciphertext"); });
}

std::string quoted(const char* identifier) {
  return call([identifier] { return quote_identifier(identifier); });
}

std::string name_of(Oid table) {
  return call([table] {
    LockRelationOid(table, AccessShareLock);
    const char* name = get_rel_name(table);
    if (name == nullptr)
      ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE), errmsg("relation %u does not exist", table));
    return quote_qualified_identifier(get_namespace_name(get_rel_namespace(table)), name);
  });
}

// Reading the other table can run a user's code, and a schema can be renamed meanwhile.
void require_described_types(const LinkTable& table, TupleDesc result) {
  bool is_as_described = result->natts == static_cast<int>(1 + table.keys.size()) &&
                         TupleDescAttr(result, 0)->atttypid == TEXTOID;
  for (int i = 1; i < result->natts; ++i)
    is_as_described &= is_ciphertext_type(TupleDescAttr(result, i)->atttypid);
  if (!is_as_described)
    throw SqlError{ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE,
                   table.name + " changed while it was being linked"};
}

LinkTable describe(Oid id) {
  LinkTable table{id, name_of(id), {}};
  for (AttrNumber number = 1; const char* name = call([&] { return get_attname(id, number, true); });
       ++number) {
    if (!linkage::is_key_column(name) || !is_ciphertext_type(call([&] { return get_atttype(id, number); })))
      continue;
    const std::optional<linkage::Parts> key = linkage::key_of_column(name);
    if (!key || table.keys.size() == linkage::kMaxKeys) {
      throw SqlError{ERRCODE_FEATURE_NOT_SUPPORTED,
                     "column " + quoted(name) + " of " + table.name +
                         " is a match key of another recipe than this release's",
                     "Load both tables with the same release of ibeet, and do not rename their match keys."};
    }
    table.keys.push_back(*key);
  }
  if (table.keys.empty()) {
    throw SqlError{ERRCODE_UNDEFINED_COLUMN, table.name + " has no match keys",
                   "\"ibeet load --link\" makes them."};
  }
  linkage::sort_keys(table.keys);
  return table;
}

class Records {
 public:
  void read(LinkTable& table, const NameData& id_column) {
    std::string sql = "SELECT " + quoted(NameStr(id_column)) + "::pg_catalog.text";
    for (const linkage::Parts key : table.keys) sql += ", " + linkage::column_of(key);
    sql += " FROM " + name_of(table.id);
    Portal cursor = call([&sql] {
      SPI_connect();
      return SPI_cursor_open_with_args(nullptr, sql.c_str(), 0, nullptr, nullptr, nullptr, true,
                                       CURSOR_OPT_NO_SCROLL);
    });
    require_described_types(table, cursor->tupDesc);
    constexpr long kBatchRows = 100;
    while (const uint64 count =
               call([cursor] { return SPI_cursor_fetch(cursor, true, kBatchRows), SPI_processed; })) {
      SPITupleTable* rows = SPI_tuptable;
      const ScratchMemory memory;
      for (uint64 i = 0; i < count; ++i) add(table, rows->vals[i], rows->tupdesc);
      call([rows] { SPI_freetuptable(rows); });
    }
    call([cursor] {
      SPI_cursor_close(cursor);
      SPI_finish();
    });
  }

  size_t size() const { return keys_.size(); }
  std::deque<linkage::Record> take_keys() { return std::move(keys_); }
  std::optional<Datum> id(size_t record) const {
    const std::optional<std::string>& text = ids_[record];
    return text ? std::optional(make_varlena(bytes_of(*text))) : std::nullopt;
  }

 private:
  void add(LinkTable& table, HeapTuple row, TupleDesc description) {
    std::array<Datum, 1 + linkage::kMaxKeys> values;
    std::array<bool, 1 + linkage::kMaxKeys> nulls;
    call([&] { heap_deform_tuple(row, description, values.data(), nulls.data()); });
    linkage::Record record{};
    bool lacks_consent = false;
    for (size_t key = 0; key < table.keys.size(); ++key) {
      if (nulls[1 + key]) continue;
      // A tag's first 64 bits. A million records by a million have a chance of 1 in 10^6 of one false
      // agreement.
      if (const std::optional<Tag> tag = granted_tag(values[1 + key])) {
        std::memcpy(&record[key], tag->digest.data(), sizeof record[key]);
        table.tag_keys.add(head_of(values[1 + key]));
      } else {
        lacks_consent = true;
      }
    }
    ++table.records;
    table.without_consent += lacks_consent ? 1 : 0;
    if (record == linkage::Record{}) return;
    if (keys_.size() == UINT32_MAX)
      throw SqlError{ERRCODE_PROGRAM_LIMIT_EXCEEDED, "too many records to link"};
    keys_.push_back(record);
    ids_.push_back(nulls[0] ? std::nullopt : std::optional(std::string(text_of(varlena_bytes(values[0])))));
  }

  std::deque<linkage::Record> keys_;
  std::deque<std::optional<std::string>> ids_;
};

// Either would find too few pairs, and look like an answer.
void check_opened(const LinkTable& table) {
  if (table.tag_keys.at_least() > 1) {
    throw SqlError{kWrongKeyState, "the match keys of " + table.name + " are under several tag keys",
                   "\"ibeet rotate --new-tag-key\" brings a column under another."};
  }
  if (table.without_consent != 0) {
    warn({ERRCODE_WARNING, std::to_string(table.without_consent) + " of the " +
                               std::to_string(table.records) + " records of " + table.name +
                               " have match keys that no consent to this role opens"});
  }
}

}  // namespace

IBEET_FUNCTION(ibeet_link) {
  if (PG_ARGISNULL(kLeftTable) || PG_ARGISNULL(kRightTable) || PG_ARGISNULL(kIdColumn))
    throw SqlError{ERRCODE_NULL_VALUE_NOT_ALLOWED, "the tables and id_column must not be NULL"};
  const ResultRows result(fcinfo);
  LinkTable left = describe(PG_GETARG_OID(kLeftTable));
  LinkTable right = describe(PG_GETARG_OID(kRightTable));
  if (left.keys != right.keys) {
    throw SqlError{ERRCODE_DATATYPE_MISMATCH,
                   "the tables have different match keys: " + left.name + " for the roles " +
                       linkage::describe_roles(left.keys) + ", and " + right.name + " for " +
                       linkage::describe_roles(right.keys),
                   "Load both with the same roles in --link."};
  }
  const bool is_one_table = left.id == right.id;
  NameData* right_id_column = PG_GETARG_NAME(PG_ARGISNULL(kRightIdColumn) ? kIdColumn : kRightIdColumn);
  if (is_one_table && strcmp(NameStr(*right_id_column), NameStr(*PG_GETARG_NAME(kIdColumn))) != 0)
    throw SqlError{ERRCODE_INVALID_PARAMETER_VALUE, "a table that is linked to itself has one id column"};
  Records records;
  records.read(left, *PG_GETARG_NAME(kIdColumn));
  check_opened(left);
  const size_t left_count = records.size();
  if (!is_one_table) {
    records.read(right, *right_id_column);
    check_opened(right);
  }
  if (!left.tag_keys.may_meet(right.tag_keys)) {
    throw SqlError{kWrongKeyState,
                   left.name + " and " + right.name +
                       " are under different tag keys, so none of their match keys can be equal",
                   "Load both with the same --tag-key."};
  }
  const linkage::Poll poll = poll_interrupts;
  for (const linkage::Link& pair : is_one_table
                                       ? linkage::find_duplicates(left.keys, records.take_keys(), poll)
                                       : linkage::link(left.keys, records.take_keys(), left_count, poll)) {
    const ScratchMemory memory;
    result.add({records.id(pair.left), records.id(pair.right), Int32GetDatum(pair.agreeing_keys)});
  }
  return 0;
}

}  // namespace ibeet::pg
