// Logical replication copies tables one by one, as the role that connects to the publisher.
#include "server/base/replication.h"

#include "glue/tables.h"
#include "server/base/roles.h"

namespace ibeet::pg {
namespace {

enum class Copy { none, under_way, done };

Copy copy_of(Oid table) {
  return call([table] {
    CatCList* subscriptions = SearchSysCacheList1(SUBSCRIPTIONRELMAP, ObjectIdGetDatum(table));
    Copy copy = subscriptions->n_members == 0 ? Copy::none : Copy::done;
    for (int i = 0; i < subscriptions->n_members; ++i) {
      const char state =
          reinterpret_cast<Form_pg_subscription_rel>(GETSTRUCT(&subscriptions->members[i]->tuple))
              ->srsubstate;
      if (state != SUBREL_STATE_READY && state != SUBREL_STATE_SYNCDONE) copy = Copy::under_way;
    }
    ReleaseSysCacheList(subscriptions);
    return copy;
  });
}

}  // namespace

bool is_subscribed(const char* table) { return copy_of(data_relation(table)) != Copy::none; }

bool is_incomplete_replica() {
  bool has_any = false;
  bool has_all = true;
  for (const char* name : {"capsules", "identity_grants", "value_grants", "revocations", "studies", "seals",
                           "limited_grants", "limited_keys", "withdrawals"}) {
    const Oid table = find_data_relation(name);
    if (!OidIsValid(table)) continue;
    const Copy copy = copy_of(table);
    has_any |= copy != Copy::none;
    has_all &= copy == Copy::done;
  }
  return has_any && !has_all;
}

// For the policy on the consents' tables. It lets in a replication connection, which can read the WAL anyway,
// and the database's owner once it has been given SELECT on that very table.
IBEET_FUNCTION(ibeet_may_copy) {
  PG_RETURN_BOOL(am_walsender || (was_given_select(PG_GETARG_OID(0)) && call([] {
                                    return has_privs_of_role(GetUserId(), ROLE_PG_DATABASE_OWNER);
                                  })));
}

}  // namespace ibeet::pg
