// Indexing comes after a load's commit. It waits for every writer of the table, so two loads that both held
// their rows meanwhile would wait for each other.
#pragma once

#include "ibeet/client/types.h"
#include "load/target.h"

namespace ibeet::load {

// For each column that has buckets and no index on them. The rows are stored by now, so a failure is only a
// notice. The connection must have no open transaction.
void index_buckets(pqxx::connection& connection, const client::TableName& table,
                   const std::vector<Column>& columns, const Notice& notice);

}  // namespace ibeet::load
