// The trigger function. It does not fire for a logical subscriber, whose capsules may come after its rows.
#include "server/declarations/guard_trigger.h"
#include "server/declarations/row_judge.h"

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

}  // namespace

IBEET_FUNCTION(ibeet_guard) {
  const auto* event = CALLED_AS_TRIGGER(fcinfo) ? reinterpret_cast<TriggerData*>(fcinfo->context) : nullptr;
  if (event == nullptr || !TRIGGER_FIRED_AFTER(event->tg_event) || !TRIGGER_FIRED_FOR_ROW(event->tg_event) ||
      TRIGGER_FIRED_BY_DELETE(event->tg_event)) {
    throw SqlError{ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED,
                   "ibeet_guard is for the trigger of ibeet_declare"};
  }
  const auto refuse = [event](const DeclaredColumn& column, Fault fault, CiphertextHead head) {
    throw SqlError{fault == Fault::capsule ? kMissingCapsuleState : ERRCODE_CHECK_VIOLATION,
                   "column \"" + column.name + "\" of table \"" +
                       RelationGetRelationName(event->tg_relation) + "\" refuses a value that " +
                       std::string(description_of(fault)) + details(column, fault, head),
                   fault == Fault::capsule ? "Store the capsule first, with ibeet_add_capsule."
                                           : "ibeet_declaration shows what the table accepts."};
  };
  const bool is_update = TRIGGER_FIRED_BY_UPDATE(event->tg_event);
  judge_of(*fcinfo->flinfo, *event)
      .judge(is_update ? event->tg_newslot : event->tg_trigslot, is_update ? event->tg_trigslot : nullptr,
             refuse);
  return PointerGetDatum(nullptr);
}

}  // namespace ibeet::pg
