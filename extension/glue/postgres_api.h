// The one place that includes PostgreSQL's headers. The standard library's go first, because PostgreSQL
// defines macros named snprintf, gettext and the like.
#pragma once

#include <algorithm>
#include <cstdio>
#include <functional>
#include <list>
#include <map>
#include <optional>
#include <set>
#include <unordered_map>
#include <utility>

#include "ibeet/consent_messages.h"
#include "ibeet/ibeet.h"

// All else in the library is hidden. PostgreSQL defines this itself only from version 16.
#define PGDLLEXPORT __attribute__((visibility("default")))

extern "C" {
#include <postgres.h>

#include <access/detoast.h>
#include <access/genam.h>
#include <access/htup_details.h>
#include <access/parallel.h>
#include <access/relscan.h>
#include <access/table.h>
#include <access/tableam.h>
#include <access/visibilitymap.h>
#include <access/xact.h>
#include <catalog/dependency.h>
#include <catalog/namespace.h>
#include <catalog/objectaddress.h>
#include <catalog/pg_aggregate.h>
#include <catalog/pg_attrdef.h>
#include <catalog/pg_auth_members.h>
#include <catalog/pg_authid.h>
#include <catalog/pg_constraint.h>
#include <catalog/pg_conversion.h>
#include <catalog/pg_database.h>
#include <catalog/pg_inherits.h>
#include <catalog/pg_language.h>
#include <catalog/pg_namespace.h>
#include <catalog/pg_operator.h>
#include <catalog/pg_partitioned_table.h>
#include <catalog/pg_proc.h>
#include <catalog/pg_statistic.h>
#include <catalog/pg_subscription_rel.h>
#include <catalog/pg_type.h>
#include <commands/dbcommands.h>
#include <commands/event_trigger.h>
#include <commands/extension.h>
#include <common/hashfn.h>
#include <executor/executor.h>
#include <executor/spi.h>
#include <executor/tuptable.h>
#include <fmgr.h>
#include <funcapi.h>
#include <libpq/pqformat.h>
#include <mb/pg_wchar.h>
#include <miscadmin.h>
#include <nodes/makefuncs.h>
#include <nodes/nodeFuncs.h>
#include <nodes/pathnodes.h>
#include <nodes/supportnodes.h>
#include <optimizer/clauses.h>
#include <optimizer/optimizer.h>
#include <optimizer/plancat.h>
#include <parser/parse_type.h>
#include <parser/parser.h>
#include <parser/parsetree.h>
#include <port/pg_bswap.h>
#include <replication/walsender.h>
#include <storage/bufmgr.h>
#include <storage/dsm.h>
#include <storage/ipc.h>
#include <storage/lmgr.h>
#include <storage/proc.h>
#include <storage/spin.h>
#include <tcop/pquery.h>
#include <tcop/tcopprot.h>
#include <tcop/utility.h>
#include <utils/acl.h>
#include <utils/array.h>
#include <utils/backend_status.h>
#include <utils/builtins.h>
#include <utils/catcache.h>
#include <utils/date.h>
#include <utils/datetime.h>
#include <utils/fmgroids.h>
#include <utils/guc.h>
#include <utils/inval.h>
#include <utils/json.h>
#include <utils/lsyscache.h>
#include <utils/memutils.h>
#include <utils/rel.h>
#include <utils/resowner.h>
#include <utils/rls.h>
#include <utils/snapmgr.h>
#include <utils/sortsupport.h>
#include <utils/syscache.h>
#include <utils/timestamp.h>
#include <utils/tuplestore.h>
#include <utils/typcache.h>
#include <utils/uuid.h>
}
