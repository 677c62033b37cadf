#include "server/journal/journal.h"

#include "server/base/roles.h"
#include "server/base/table_change.h"

namespace ibeet::pg {
namespace {

constexpr std::array<const char*, Entry::kColumns> kNames{
    "ordinal",     "happened_at", "event",       "done_by",    "grantee",   "recipient",
    "kind",        "giver",       "consent_id",  "scopes",     "scope_ids", "years",
    "valid_until", "signed_on",   "is_standing", "capsule_id", "nonce",     "is_vouched",
    "authority",   "outranks",    "overtakes",   "id"};

}  // namespace

Entry::Entry(std::string_view event, const NameData& grantee, ByteView recipient) {
  set(kEvent, bytes_of(event));
  set(kGrantee, grantee);
  set(kRecipient, recipient);
}

Entry::Entry(const Row& row) {
  std::ranges::transform(kNames, fields_.begin(), [&row](const char* name) { return row.find(name); });
}

void Entry::set(Column column, const NameData& name) {
  fields_.at(column) = call([&name] { return DirectFunctionCall1(namein, CStringGetDatum(NameStr(name))); });
}

Entry& Entry::stamp() {
  if (!has_release_1_2()) return *this;
  const TimestampTz now = GetCurrentTimestamp();
  int64 ordinal = now;
  // With this snapshot, a serializable transaction gains no conflict.
  scan(
      kJournal, SnapshotSelf,
      {*DatumGetName(fields_[kGrantee].value()), varlena_bytes(fields_[kRecipient].value())},
      [&ordinal](const Row& last) {
        ordinal = std::max(ordinal, DatumGetInt64(last["ordinal"]) + 1);
        return false;
      },
      BackwardScanDirection);
  fields_[kOrdinal] = Int64GetDatum(ordinal);
  if (!fields_[kHappenedAt]) fields_[kHappenedAt] = TimestampTzGetDatum(now);
  set(kDoneBy, acting_role());
  return *this;
}

void Entry::add_to(const ResultRows& result) const {
  auto shown = fields_;
  if (text_of_name(*DatumGetName(shown[kGrantee].value())).empty()) shown[kGrantee].reset();
  if (varlena_bytes(shown[kRecipient].value()).empty()) shown[kRecipient].reset();
  std::apply([&result](const auto&... fields) { result.add({fields...}); }, shown);
}

// One statement for them all, since starting one costs more than a row.
void append(std::span<Entry> entries) {
  if (entries.empty() || !has_release_1_2()) return;
  const ScratchMemory memory;
  const Oid type = call([table = data_relation(kJournal.table)] { return get_rel_type_id(table); });
  TupleDesc description = call([type] { return lookup_rowtype_tupdesc_copy(type, -1); });
  if (description->natts != Entry::kColumns)
    throw SqlError{ERRCODE_DATA_CORRUPTED, "the columns of ibeet_data.journal have been changed"};
  std::vector<Parameter> rows;
  for (Entry& entry : entries) {
    const std::array<uint8_t, 16> id = random_id();
    std::array<Datum, Entry::kColumns> values;
    std::array<bool, Entry::kColumns> nulls;
    for (size_t i = 0; i < values.size(); ++i) {
      values[i] = i == Entry::kId ? PointerGetDatum(id.data()) : entry.fields_[i].value_or(0);
      nulls[i] = i != Entry::kId && !entry.fields_[i];
    }
    rows.emplace_back(type, call([&] {
                        return HeapTupleGetDatum(heap_form_tuple(description, values.data(), nulls.data()));
                      }));
  }
  static TableChange insert("journal", "INSERT INTO ibeet_data.journal SELECT * FROM unnest($1)");
  insert.run({Parameter::array(rows)});
}

}  // namespace ibeet::pg
