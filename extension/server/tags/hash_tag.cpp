// ibeet_hash_tag and ibeet_try_hash_tag, for both kinds of trapdoor.
#include "glue/tables.h"
#include "glue/transaction_local.h"
#include "server/capsules/openings.h"
#include "server/planner/tag_cost.h"
#include "server/tags/tag_memo.h"
#include "server/types/tag_type.h"

namespace ibeet::pg {
namespace {

struct OpenedTags : TagMemo {
  OpenedTags() : TagMemo(cache_budget() / 16) {}
};

// Marks a call, in the one field that the planner ignores when it matches a query to an index.
constexpr int kInStoredExpression = -2;

bool is_stored(FunctionCallInfo fcinfo) {
  Node* expression = fcinfo->flinfo->fn_expr;
  return expression != nullptr && IsA(expression, FuncExpr) &&
         castNode(FuncExpr, expression)->location == kInStoredExpression;
}

// For a lambda for `call`. A trigger's WHEN reads OLD and NEW, and the WHERE of COPY stands in its text.
bool reads_row_being_stored(Node* node, void* context) {
  if (node == nullptr) return false;
  if (IsA(node, CoerceToDomainValue)) return true;
  if (!IsA(node, Var)) return compat::walk_expression(node, reads_row_being_stored, context);
  const auto* column = castNode(Var, node);
  const bool is_copying = ActivePortal != nullptr && ActivePortal->commandTag == CMDTAG_COPY;
  return !IS_SPECIAL_VARNO(column->varno) && !(is_copying && column->location >= 0);
}

enum class OnFailure { raise, give_null };

std::optional<Tag> open_type1(FunctionCallInfo fcinfo, OnFailure on_failure) {
  Openings& openings = TransactionLocal<Openings>::get();
  KeyDatum trapdoor(PG_GETARG_DATUM(1));
  return TransactionLocal<OpenedTags>::get().get(
      PG_GETARG_DATUM(0), trapdoor.fingerprint(), [&](CiphertextView ciphertext) {
        const std::optional<TagReader>* reader =
            openings.reader(ciphertext, trapdoor.fingerprint(), [&] { return trapdoor.bytes(); });
        const std::optional<Tag> tag =
            reader != nullptr && *reader ? (*reader)->try_tag(ciphertext) : std::nullopt;
        if (!tag && on_failure == OnFailure::raise) Openings::explain_failure(ciphertext, trapdoor);
        // An index or a generated column would keep the NULL when the capsule comes back.
        if (reader == nullptr && is_stored(fcinfo)) require_capsule(ciphertext);
        if (reader == nullptr) warn_of_missing(ciphertext.capsule_id());
        return tag;
      });
}

std::optional<Tag> open_type2(FunctionCallInfo fcinfo, OnFailure on_failure) {
  const ValueTrapdoorView trapdoor(varlena_bytes(PG_GETARG_DATUM(1)));
  return TransactionLocal<OpenedTags>::get().get(
      PG_GETARG_DATUM(0), fingerprint_of(trapdoor.expose_secret_bytes()), [&](CiphertextView ciphertext) {
        return on_failure == OnFailure::raise ? hash_tag(ciphertext, trapdoor)
                                              : try_hash_tag(ciphertext, trapdoor);
      });
}

}  // namespace

// The expressions of indexes, generated columns and constraints are planned outside any query. So are the
// arguments of CALL and EXECUTE, but those read no row.
IBEET_FUNCTION(ibeet_try_hash_tag_support) {
  auto* node = reinterpret_cast<Node*>(PG_GETARG_POINTER(0));
  if (!IsA(node, SupportRequestSimplify)) PG_RETURN_POINTER(price_tag(node));
  const auto* request = castNode(SupportRequestSimplify, node);
  auto* arguments = reinterpret_cast<Node*>(request->fcall->args);
  if (request->root != nullptr || !call([arguments] { return reads_row_being_stored(arguments, nullptr); }))
    PG_RETURN_POINTER(nullptr);
  auto* marked = static_cast<FuncExpr*>(call([request] { return copyObjectImpl(request->fcall); }));
  marked->location = kInStoredExpression;
  PG_RETURN_POINTER(marked);
}

IBEET_FUNCTION(ibeet_hash_tag_type1) {
  return return_opened_tag(fcinfo, open_type1(fcinfo, OnFailure::raise));
}
IBEET_FUNCTION(ibeet_hash_tag_type2) {
  return return_opened_tag(fcinfo, open_type2(fcinfo, OnFailure::raise));
}
IBEET_FUNCTION(ibeet_try_hash_tag_type1) {
  return return_opened_tag(fcinfo, open_type1(fcinfo, OnFailure::give_null));
}
IBEET_FUNCTION(ibeet_try_hash_tag_type2) {
  return return_opened_tag(fcinfo, open_type2(fcinfo, OnFailure::give_null));
}

}  // namespace ibeet::pg
