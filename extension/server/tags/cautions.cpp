#include "server/tags/cautions.h"

#include "glue/once.h"
#include "server/base/replication.h"
#include "server/base/roles.h"
#include "server/consent/consent_tables.h"
#include "server/consent/limited_grants.h"

namespace ibeet::pg {

// Statistics on an expression would keep its commonest tags on disk, for every reader's plans and beyond any
// revocation. The progress report needs track_activities, and the memory's name misses nested statements.
bool is_gathering_statistics() {
  if (MyBEEntry != nullptr && MyBEEntry->st_progress_command == PROGRESS_COMMAND_ANALYZE) return true;
  for (MemoryContext memory = CurrentMemoryContext; memory != nullptr; memory = memory->parent) {
    if (std::string_view(memory->name) == "Analyze") return true;
  }
  return false;
}

void warn_if_replica_is_incomplete() {
  static OnceInAStatement warning;
  if (!is_incomplete_replica() || !warning.is_due()) return;
  warn({kIncompleteReplicaState, "this subscriber lacks some of the consents' tables, so counts may be wrong",
        "Publish all of schema ibeet_data, run ALTER SUBSCRIPTION ... REFRESH PUBLICATION, and wait until "
        "pg_subscription_rel shows every table as ready."});
}

// After a restore that changed its owner, a materialized view would fill with NULL and nobody would look.
void warn_if_refreshing_without_consent(std::span<const Grantee> grantees, Snapshot snapshot) {
  static OnceInAStatement warning;
  const auto has_any = [snapshot](const Grantee& grantee) {
    return !has_release_1_1() || has_row(kIdentityGrantsTo, snapshot, {grantee.role}) ||
           has_row(kValueGrantsTo, snapshot, {grantee.role}) ||
           (grantee.has_limited_grants && has_row(kLimitedGrants, snapshot, {grantee.role}));
  };
  if (!InSecurityRestrictedOperation() || std::ranges::any_of(grantees, has_any) || !warning.is_due()) return;
  warn({ERRCODE_WARNING, describe_role(grantees.front().role) + " has no consent, so every tag is NULL",
        "A materialized view is filled with its owner's consents."});
}

}  // namespace ibeet::pg
