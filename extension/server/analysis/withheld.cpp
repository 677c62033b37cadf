// Values whose tags ibeet_granted_tag does not give.
#include "glue/datum.h"
#include "server/tags/granted_tag.h"

namespace ibeet::pg {
namespace {

constexpr int kWithheldState = MAKE_SQLSTATE('I', 'B', '0', '0', '7');

std::string withheld_values_of(FunctionCallInfo fcinfo) {
  const std::string_view column = PG_ARGISNULL(1) ? "a column" : text_of(varlena_bytes(PG_GETARG_DATUM(1)));
  return "values of " + std::string(column) + " are withheld for lack of consent";
}

}  // namespace

IBEET_FUNCTION(ibeet_is_withheld) { PG_RETURN_BOOL(!PG_ARGISNULL(0) && !granted_tag(PG_GETARG_DATUM(0))); }

// These two follow ibeet_granted_tag in a COALESCE, so they cost other rows nothing.

IBEET_FUNCTION(ibeet_note_withheld) {
  if (PG_ARGISNULL(0)) PG_RETURN_NULL();
  // Once for each place in the plan, and each process.
  if (std::exchange(fcinfo->flinfo->fn_extra, fcinfo->flinfo) == nullptr) {
    warn({kWithheldState, withheld_values_of(fcinfo) + ", and rows that needed them are left out",
          "ibeet_is_withheld(column) finds them, and ibeet_consented(owner, 'scope') tells who consented."});
  }
  if (PG_ARGISNULL(2)) PG_RETURN_NULL();
  return PG_GETARG_DATUM(2);
}

IBEET_FUNCTION(ibeet_refuse_withheld) {
  if (PG_ARGISNULL(0)) PG_RETURN_NULL();
  throw SqlError{kWithheldState, withheld_values_of(fcinfo) + ", and here they would pass for absent ones",
                 "Count only the owners for whom ibeet_consented(owner, 'scope') holds. Then add AND NOT "
                 "ibeet_is_withheld(column) to the WHERE or ON that reads the column."};
}

}  // namespace ibeet::pg
