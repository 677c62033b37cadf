// Writes the server's statement from the parse tree. It knows a list of forms and refuses any other, so no
// text of the original is sent unread.
#pragma once

#include <utility>

#include "sql/constants.h"
#include "sql/level.h"

namespace ibeet::sql {

// Sets a variable for as long as it lives.
template <class T>
class Meanwhile {
 public:
  Meanwhile(T& variable, T value) : variable_(variable), old_(std::exchange(variable, std::move(value))) {}
  Meanwhile(const Meanwhile&) = delete;
  Meanwhile& operator=(const Meanwhile&) = delete;
  ~Meanwhile() { variable_ = std::move(old_); }

 private:
  T& variable_;
  T old_;
};

class Translator {
 public:
  Translator(std::shared_ptr<Knowledge> knowledge, Catalog& catalog, Draft& draft)
      : knowledge_(std::move(knowledge)), catalog_(catalog), draft_(draft) {}

  // outermost.cpp
  Statement statement(const Node& select, size_t parameter_count);

 private:
  struct FromItem {
    std::string sql;
    Relations relations;
  };
  // The values that make a test true, or else false.
  struct ValueSet {
    std::vector<std::string> values;
    bool has_null = false;
    bool is_negated = false;
  };

  [[noreturn]] void refuse(const Node& at, const std::string& message, const std::string& hint) const {
    draft_.refuse(at, kUnsupported, message, hint);
  }
  [[noreturn]] void refuse_use(const Node& at, const Term& term) const;
  // Counts one more level of the stack, for as long as the result lives.
  Meanwhile<size_t> step_into(const Node& node);
  std::string new_name(char letter) { return letter + std::to_string(++names_); }

  // names.cpp
  Level& new_level(Level* outer, Stance stance);
  const Field* find_field(const Node& reference, const std::string& name, const Level& level) const;
  const Relation& find_relation(const Node& reference, Level*& owner) const;
  Term column(const Node& reference);
  Term term_of(const Field& field, Level& owner);

  // reading.cpp
  std::string pass(Level& level, const std::string& sql, const std::string& label);
  std::string ciphertext_of(const Term& term);
  std::string presence_of(const Term& term);
  std::string tag_past_filters(const Term& term);
  std::string tag_of(const Term& term, Sense sense, bool* may_stand_in = nullptr);
  std::string opening(const Term& term, Stance stance, const std::string& stand_in);
  std::string stand_in();
  Term opened(const Term& term);
  std::optional<Term> tested_for_consent(const Node& test);
  void note_granted(const Node& condition);
  std::string withheld_test(const Node& argument);
  std::string consent_test(const Node& node);

  // expressions.cpp
  Term term(const Node& node);
  Term any_term(const Node& node);
  std::string clear(const Node& node);
  std::string clear(const Node& node, const Term& term) const;
  std::string clear_list(const Node& list);
  std::string key(const Node& node);
  std::string condition(const Node& node, Sense sense);
  std::string truth(const Node& at, const Term& flag, Sense sense);
  std::string filter(const Node& node);
  std::string plain_expression(const Node& node);
  std::string type_name(const Node& type);
  std::string operator_name(const Node& node, const Node& names) const;
  Term choice(const Node& node);
  Term tag_term(const Cell& value, const Domain& like);
  Term sought_tag(const Node& node, const Domain& like);
  Term result_tag(const Node& node, const Domain& like);
  Term cast(const Node& node);
  std::shared_ptr<const Domain> blend(const std::vector<const Node*>& nodes, std::vector<Term>& terms);

  // operators.cpp
  std::string operation(const Node& node, Sense sense);
  std::string clear_operation(const Node& node, const Term& left, const std::vector<Term>& right);
  std::string comparison(const Node& at, const std::string& name, const Node& left_node, const Term& left,
                         const Node& right_node, const Term& right, Sense sense);
  std::string distinction(const Node& node, const Term& left, const Term& right);
  std::string list_test(const Node& node, const Term& subject, Sense sense);
  void require_like(const Node& at, const Term& left, const Term& right) const;
  std::string membership(const Node& at, const Term& subject, const ValueSet& set, Sense sense);
  std::string tag_set(const Node& at, const std::vector<Tag>& tags, bool has_null);

  // functions.cpp
  Term call(const Node& node);
  Term summary(const Node& node, const Term& argument, Summary::Kind kind);
  void refuse_bands(const Node& at, const Domain& domain) const;
  Term rounding(const Node& node, Term summary);
  std::string window_name(const Node& name);
  std::string call_tail(const Node& node);
  std::string window(const Node& definition);
  std::string sort_direction(const Node& item) const;
  [[noreturn]] void refuse_order(const Node& at, const Term& term) const;
  std::string clear_order(const Node& list);

  // from.cpp
  void from_clause(const Node& list, Query& query);
  FromItem from_item(const Node& node, Stance stance, const Relations& earlier);
  FromItem table(const Node& node, Stance stance);
  FromItem planned_table(const Node& node, const plan::Table& table);
  FromItem other_table(const Node& node);
  FromItem function_rows(const Node& node);
  FromItem rows_of(const std::string& sql, const Query& query);
  FromItem join(const Node& node, Stance stance, const Relations& earlier);
  std::string merge_fields(const Node& node, const Relation& left, const Relation& right, Relation& whole);
  FromItem common_rows(const Node& node, CommonTable& table, Stance stance);
  void rename(const Node& at, const Node& names, Relation& relation) const;

  // queries.cpp
  std::string text_of(const Query& query);
  Query& query(const Node& node, Stance stance, bool widens_outer = false);
  Query& query_once(const Node& node, Stance stance, bool widens_outer);
  void select(const Node& node, Query& query);
  void values(const Node& node, Query& query);
  void add_outputs(const Node& target, Query& query);
  Term output_term(const Node& node);
  std::string group(const Node& node, Query& query);
  void open(Query& query, size_t index);

  // subqueries.cpp
  void set_operation(const Node& node, Query& query);
  void adopt(Query& query, size_t index, const Domain& other);
  std::string sublink(const Node& node, Sense sense);
  Term scalar_sublink(const Node& node);

  // outermost.cpp
  std::optional<size_t> output_named(const Node& node, const Query& query) const;
  size_t sort_output(const Node& node, Query& query);
  void order_and_limit(const Node& node, Query& query);
  void sort_on_client(const Node& node, Query& query, const std::vector<size_t>& keys);

  std::shared_ptr<Knowledge> knowledge_;
  Catalog& catalog_;
  Draft& draft_;
  std::deque<Level> levels_;
  std::deque<Query> queries_;
  Level* level_ = nullptr;                                  // that is being read
  std::set<std::pair<const Level*, std::string>> excused_;  // by an earlier WHEN ibeet_is_withheld
  std::map<std::string, std::string> windows_;
  size_t steps_ = 0;
  size_t depth_ = 0;
  size_t names_ = 0;
  size_t stance_uses_ = 0;
  Finishing finishing_;
  std::vector<std::string> ranks_;
};

// Null unless the RangeVar names one of the plan's.
const plan::Table* planned_table_of(const plan::Plan& plan, const Node& range);
std::string column_name_for(const Node& target);
// To start the name of a passed field. It only makes the server's messages plainer, so it gives no alias
// away.
std::string label_for(const std::string& sql, const std::string& name);
std::string sql_name_of(const Node& range);
// Without its schema, if that is absent or pg_catalog; else empty.
std::string built_in_name(const Node& names);
std::string qualified_name(const Node& names);
[[noreturn]] void refuse_missing_table(const Draft& draft, const plan::Plan& plan, const Node& range);
void for_each_conjunct(const Node& condition, const std::function<void(const Node&)>& visit);

}  // namespace ibeet::sql
