#include "server/declarations/guard_trigger.h"

#include "glue/types.h"

namespace ibeet::pg {
namespace {

constexpr const char* kGuard = "ibeet_guard";  // the function, and the trigger unless it is renamed

Oid extension_schema() {
  return call([] { return base_type_row(own_type("ibeet_ciphertext")).typnamespace; });
}

bool is_guard(const Trigger& trigger) {
  const char* name = call([&trigger] { return get_func_name(trigger.tgfoid); });
  return name != nullptr && std::string_view(name) == kGuard &&
         call([&trigger] { return get_func_namespace(trigger.tgfoid); }) == extension_schema();
}

std::string identifier(const std::string& name) {
  return call([&name] { return quote_identifier(name.c_str()); });
}

std::string argument(const Fields& fields) {
  const std::string json = json_of(fields);
  return call([&json] { return quote_literal_cstr(json.c_str()); });
}

}  // namespace

const char* sql_name_of(Oid table) {
  return quote_qualified_identifier(get_namespace_name(get_rel_namespace(table)), get_rel_name(table));
}

DeclarationText declaration_in(const Trigger& guard, Oid table) {
  List* columns = call([&guard] {
    return guard.tgqual != nullptr ? pull_var_clause(static_cast<Node*>(stringToNode(guard.tgqual)), 0) : NIL;
  });
  if (guard.tgnargs != list_length(columns) + 1)
    refuse_declaration("ibeet_declare did not make this trigger");
  DeclarationText text{fields_in(guard.tgargs[0]), {}};
  for (int i = 0; i < list_length(columns); ++i) {
    const AttrNumber number = static_cast<const Var*>(list_nth(columns, i))->varattno;
    if (number <= 0) refuse_declaration("ibeet_declare did not make this trigger");
    Fields& fields = text.columns.emplace_back(fields_in(guard.tgargs[i + 1]));
    fields["name"] = {call([&] { return get_attname(table, number, false); })};
  }
  return text;
}

std::optional<StoredDeclaration> stored_declaration(Oid table) {
  // A copy, since any look at the catalogs may rebuild the original.
  const TriggerDesc* triggers = call([table]() -> TriggerDesc* {
    Relation relation = try_relation_open(table, AccessShareLock);
    if (relation == nullptr) return nullptr;
    TriggerDesc* copy = CopyTriggerDesc(relation->trigdesc);
    relation_close(relation, NoLock);
    return copy;
  });
  if (triggers == nullptr) return std::nullopt;
  for (const Trigger& trigger : std::span(triggers->triggers, static_cast<size_t>(triggers->numtriggers))) {
    if (!is_guard(trigger)) continue;
    return StoredDeclaration{
        declaration_in(trigger, table), trigger.tgname,
        trigger.tgenabled == TRIGGER_FIRES_ON_ORIGIN || trigger.tgenabled == TRIGGER_FIRES_ALWAYS};
  }
  return std::nullopt;
}

std::optional<DeclaredColumn> declared_column(Oid table, AttrNumber number) {
  const std::optional<StoredDeclaration> stored = stored_declaration(table);
  if (!stored || !stored->is_enabled) return std::nullopt;
  const Declaration declaration(stored->text, table);
  const DeclaredColumn* column = declaration.column(number);
  return column != nullptr ? std::optional(*column) : std::nullopt;
}

void store_declaration(Oid table, const DeclarationText& text) {
  std::string condition;
  std::string arguments = argument(text.table);
  for (Fields column : text.columns) {
    const std::string name = column.extract("name").mapped().front();
    condition += (condition.empty() ? "new." : " OR new.") + identifier(name) + " IS NOT NULL";
    arguments += ", " + argument(column);
  }
  const std::optional<StoredDeclaration> old = stored_declaration(table);
  const Oid schema = extension_schema();
  // AFTER, to see the row as every BEFORE trigger has left it.
  const std::string command =
      "CREATE OR REPLACE TRIGGER " + identifier(old ? old->trigger_name : kGuard) +
      " AFTER INSERT OR UPDATE ON " + call([table] { return sql_name_of(table); }) + " FOR EACH ROW WHEN (" +
      condition + ") EXECUTE FUNCTION " +
      call([schema] { return quote_qualified_identifier(get_namespace_name(schema), kGuard); }) + '(' +
      arguments + ')';
  call([&command] {
    SPI_connect();
    if (SPI_execute(command.c_str(), false, 0) != SPI_OK_UTILITY) elog(ERROR, "could not create the guard");
    SPI_finish();
  });
}

}  // namespace ibeet::pg
