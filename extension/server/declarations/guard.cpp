// The trigger function. It does not fire for a logical subscriber, whose capsules may come after its rows.
#include "server/barring/barred.h"
#include "server/declarations/guard_trigger.h"
#include "server/declarations/stored_faults.h"

namespace ibeet::pg {
namespace {

// It lasts for the statement.
RowJudge& judge_of(FmgrInfo& function, const TriggerData& event) {
  if (function.fn_extra == nullptr) {
    auto* cleanup = static_cast<MemoryContextCallback*>(
        call([&function] { return MemoryContextAlloc(function.fn_mcxt, sizeof(MemoryContextCallback)); }));
    const Oid table = RelationGetRelid(event.tg_relation);
    cleanup->arg = new RowJudge(Declaration(declaration_in(*event.tg_trigger, table), table));
    cleanup->func = [](void* judge) { delete static_cast<RowJudge*>(judge); };
    MemoryContextRegisterResetCallback(function.fn_mcxt, cleanup);
    function.fn_extra = cleanup->arg;
  }
  return *static_cast<RowJudge*>(function.fn_extra);
}

std::string spelled(KeyMark key) {
  if (key == kNoKey) return "none";
  return key == kUnnamedKey ? "unnamed" : std::to_string(key);
}

std::string spelled(ValueType type) {
  return type == ValueType::unknown ? "none" : std::string(value_type_name(type));
}

std::string spelled(const std::optional<ScopeId>& scope) { return scope ? to_hex(*scope) : "none"; }

template <class Fact>
std::string contrast(const std::set<Fact>& declared, const Fact& found) {
  std::string expected;
  for (const Fact& fact : declared) expected += (expected.empty() ? "" : " or ") + spelled(fact);
  return " (expected " + expected + ", found " + spelled(found) + ')';
}

// Only what any reader of the value sees.
std::string details(const DeclaredColumn& column, Fault fault, CiphertextHead head) {
  if (fault == Fault::tag_key) return contrast(column.tag_keys, key_mark(head));
  if (fault == Fault::type) return contrast(column.types, head.type());
  const std::optional<Label> label = head.label();
  return fault == Fault::scope ? contrast(column.scopes, label ? std::optional(label->scope) : std::nullopt)
                               : "";
}

// pg_restore -j may come to its rows after their guard, and the dump may be from the middle of an erasure.
// The table's owner could disable the guard anyway.
bool is_restoring_partition(Relation table) {
  return is_restoring() && table->rd_rel->relispartition && owns_table(RelationGetRelid(table));
}

}  // namespace

IBEET_FUNCTION(ibeet_guard) {
  const auto* event = CALLED_AS_TRIGGER(fcinfo) ? reinterpret_cast<TriggerData*>(fcinfo->context) : nullptr;
  if (event == nullptr || !TRIGGER_FIRED_AFTER(event->tg_event) || !TRIGGER_FIRED_FOR_ROW(event->tg_event) ||
      TRIGGER_FIRED_BY_DELETE(event->tg_event)) {
    throw SqlError{ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED,
                   "ibeet_guard is for the trigger of ibeet_declare"};
  }
  const auto refuse = [event](const DeclaredColumn& column, Fault fault, CiphertextHead head) {
    const std::string message = "column \"" + column.name + "\" of table \"" +
                                RelationGetRelationName(event->tg_relation) + "\" refuses a value that " +
                                std::string(description_of(fault)) + details(column, fault, head);
    if (fault == Fault::capsule)
      throw SqlError{kMissingCapsuleState, message, "Store the capsule first, with ibeet_add_capsule."};
    if (fault != Fault::barred)
      throw SqlError{ERRCODE_CHECK_VIOLATION, message, "ibeet_declaration shows what the table accepts."};
    if (!is_restoring_partition(event->tg_relation)) throw SqlError{kBarredState, message};
  };
  const bool is_update = TRIGGER_FIRED_BY_UPDATE(event->tg_event);
  judge_of(*fcinfo->flinfo, *event)
      .judge(is_update ? event->tg_newslot : event->tg_trigslot, is_update ? event->tg_trigslot : nullptr,
             refuse);
  return PointerGetDatum(nullptr);
}

}  // namespace ibeet::pg
