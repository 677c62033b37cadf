// ibeet_bucket and ibeet_matches: look-ups through an ordinary index.
#include "glue/tables.h"
#include "glue/types.h"
#include "server/tags/granted_tag.h"
#include "server/types/tag_notes.h"
#include "server/types/tag_type.h"

namespace ibeet::pg {
namespace {

// These three are for a lambda for `call`.

FuncExpr* call_of(Oid schema, const char* name, Oid result_type, Oid argument_type, void* argument) {
  const Oid function = function_named(schema, name, argument_type);
  return makeFuncExpr(function, result_type, lappend(nullptr, copyObjectImpl(argument)), InvalidOid,
                      InvalidOid, COERCE_EXPLICIT_CALL);
}

// contain_volatile_functions does not look into a subquery that is planned already.
bool has_subplan(Node* node, void* context) {
  if (node == nullptr) return false;
  if (IsA(node, SubPlan) || IsA(node, AlternativeSubPlan)) return true;
  return compat::walk_expression(node, has_subplan, context);
}

// ibeet_bucket(value) = ANY (ibeet_buckets(tag)) AND ibeet_granted_tag(value) = tag
Expr* spelled_out(const FuncExpr* match) {
  const Oid schema = get_func_namespace(match->funcid);
  const Oid ciphertext_type = own_type("ibeet_ciphertext");
  const Oid tag_type = own_type("ibeet_tag");
  void* value = linitial(match->args);
  void* tag = lsecond(match->args);

  auto* is_candidate = makeNode(ScalarArrayOpExpr);
  is_candidate->opno = Int4EqualOperator;
  is_candidate->opfuncid = F_INT4EQ;
  is_candidate->useOr = true;
  is_candidate->args =
      lappend(lappend(nullptr, call_of(schema, "ibeet_bucket", INT4OID, ciphertext_type, value)),
              call_of(schema, "ibeet_buckets", INT4ARRAYOID, tag_type, tag));
  is_candidate->location = -1;

  auto* opened =
      reinterpret_cast<Expr*>(call_of(schema, "ibeet_granted_tag", tag_type, ciphertext_type, value));
  Expr* is_equal = make_opclause(lookup_type_cache(tag_type, TYPECACHE_EQ_OPR)->eq_opr, BOOLOID, false,
                                 opened, static_cast<Expr*>(copyObjectImpl(tag)), InvalidOid, InvalidOid);
  set_opfuncid(reinterpret_cast<OpExpr*>(is_equal));
  return make_andclause(lappend(lappend(nullptr, is_candidate), is_equal));
}

}  // namespace

IBEET_FUNCTION(ibeet_bucket) { PG_RETURN_INT32(static_cast<int32>(head_of(PG_GETARG_DATUM(0)).bucket())); }

IBEET_FUNCTION(ibeet_buckets) {
  running.seen |= kSawLookUp;
  std::array<Datum, kMaxBucketBits + 1> buckets;
  for (unsigned bits = 0; bits < buckets.size(); ++bits)
    buckets[bits] = Int32GetDatum(static_cast<int32>(tag_at(PG_GETARG_DATUM(0)).bucket(bits)));
  return PointerGetDatum(call([&buckets] {
    return construct_array(buckets.data(), buckets.size(), INT4OID, sizeof(int32), true, TYPALIGN_INT);
  }));
}

// It runs only where the planner could not spell it out.
IBEET_FUNCTION(ibeet_matches) {
  running.seen |= kSawLookUp;
  const CiphertextHead head = head_of(PG_GETARG_DATUM(0));
  const Tag& wanted = tag_at(PG_GETARG_DATUM(1));
  if (head.bucket() != wanted.bucket(head.bucket_bits())) PG_RETURN_BOOL(false);
  const std::optional<Tag> tag = granted_tag(PG_GETARG_DATUM(0));
  if (!tag) PG_RETURN_NULL();
  note_opened(fcinfo, *tag, PG_GETARG_DATUM(0));
  note_pair(fcinfo->flinfo, Asks::equality, *tag, wanted);
  PG_RETURN_BOOL(*tag == wanted);
}

// A function in SQL would be inlined in the same way, but not if its tag were a subquery or another column's.
IBEET_FUNCTION(ibeet_matches_support) {
  auto* node = reinterpret_cast<Node*>(PG_GETARG_POINTER(0));
  if (!IsA(node, SupportRequestSimplify)) PG_RETURN_POINTER(nullptr);
  PG_RETURN_POINTER(call([request = castNode(SupportRequestSimplify, node)]() -> Expr* {
    auto* arguments = reinterpret_cast<Node*>(request->fcall->args);
    if (contain_volatile_functions(arguments) || has_subplan(arguments, nullptr)) return nullptr;
    return spelled_out(request->fcall);
  }));
}

}  // namespace ibeet::pg
