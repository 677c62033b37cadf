// Reading the journal: the view ibeet_journal, and an owner's ibeet_history. They touch only rows that they
// show, so a plan's counters say nothing of the others.
#include "server/base/roles.h"
#include "server/consent/consent_entries.h"
#include "server/consent/consent_tables.h"
#include "server/requests/challenges.h"

namespace ibeet::pg {
namespace {

class Listing {
 public:
  Listing(FunctionCallInfo fcinfo, Snapshot snapshot) : result_(fcinfo), snapshot_(snapshot) {}

  void show_role(const NameData& role) {
    show_written({role});
    for (const Index index : {kIdentityGrantsTo, kValueGrantsTo}) show_unwritten(index, {role});
  }

  void show_owner(const NameData& role, const RecipientId& owner) {
    show_written({role, owner});
    for (const Index index : {kIdentityGrants, kValueGrantsOfOwner}) show_unwritten(index, {owner, role});
    for_each_consent_entry("in force", role, owner, snapshot_, [this](Entry& consent) {
      const std::optional<Datum> until = consent[Entry::kValidUntil];
      if (!until || DatumGetTimestampTz(*until) > GetCurrentTimestamp()) consent.add_to(result_);
    });
  }

  std::vector<NameData> all_roles() const {
    std::vector<NameData> roles = names_in(kJournal, "grantee", snapshot_);
    const size_t written = roles.size();
    for (const NameData& role : roles_with_consents(snapshot_)) {
      if (!std::ranges::binary_search(std::span(roles).first(written), text_of_name(role), {}, text_of_name))
        roles.push_back(role);
    }
    return roles;
  }

 private:
  void show_written(std::initializer_list<KeyField> key) {
    RecipientId owner{};
    std::set<std::array<uint8_t, 32>> opened;  // her consents' ids, and zeros for a whole one
    scan(kJournal, snapshot_, key, [&](const Row& row) {
      const ScratchMemory memory;
      if (DatumGetInt64(row["ordinal"]) == 0) {
        if (const auto now = row.id<RecipientId>("recipient"); std::exchange(owner, now) != now)
          opened.clear();
        const ByteView id = row.find("consent_id") ? row.bytes("consent_id") : ByteView();
        if (!opened.insert(id_in<std::array<uint8_t, 32>>(id)).second) return true;
      }
      Entry(row).add_to(result_);
      return true;
    });
  }

  void show_unwritten(Index consents, std::initializer_list<KeyField> key) {
    scan(consents, snapshot_, key, [this](const Row& consent) {
      const ScratchMemory memory;
      if (!has_row(kJournal, snapshot_, {consent.name("grantee"), consent.bytes("recipient")}) &&
          !is_revoked(consent, snapshot_)) {
        opening_entry(consent).add_to(result_);
      }
      return true;
    });
  }

  ResultRows result_;
  Snapshot snapshot_;
};

}  // namespace

IBEET_FUNCTION(ibeet_list_journal) {
  Listing listing(fcinfo, GetActiveSnapshot());
  const bool is_auditor = call([] { return superuser(); }) || was_given_select(data_relation(kJournal.table));
  for (const NameData& role : is_auditor ? listing.all_roles() : inherited_roles()) listing.show_role(role);
  return 0;
}

IBEET_FUNCTION(ibeet_list_history) {
  begin_change_of_consent(fcinfo, "ibeet_history()", "request and answer");
  const auto request = object_of<ConsentRequest>(PG_GETARG_DATUM(0));
  const step::History step = history_step_of(request);
  const Sender sender = proven_sender(request, varlena_bytes(PG_GETARG_DATUM(1)));
  if (sender.is_registrar()) throw SqlError{kWrongKeyState, "only an owner has a history"};
  const HeldSnapshot snapshot = HeldSnapshot::latest();
  Listing listing(fcinfo, snapshot);
  for (const NameData& role : step.is_of_all_roles ? listing.all_roles() : std::vector{role_of(request)})
    listing.show_owner(role, sender.recipient);
  return 0;
}

}  // namespace ibeet::pg
