// The statements in which consent gives no tags, or too few.
#pragma once

#include "server/consent/grantees.h"

namespace ibeet::pg {

bool is_gathering_statistics();
void warn_if_replica_is_incomplete();
void warn_if_refreshing_without_consent(std::span<const Grantee> grantees, Snapshot snapshot);

}  // namespace ibeet::pg
