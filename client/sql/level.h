// One SELECT of the statement: its names, and how it reads encrypted values. README.md has the idea.
#pragma once

#include <deque>
#include <set>

#include "sql/finishing.h"
#include "sql/tree.h"

namespace ibeet::sql {

struct Level;

// What a SELECT does with a row that needs a withheld value.
enum class Stance {
  certain,   // it leaves the row out
  possible,  // it keeps it, for an outer query that asks whether there is no such row
  exact,     // the statement fails
};

// Whether a condition's being true keeps the row of a filter, drops it, or is used in any other way.
enum class Sense { positive, negative, value };

struct Term {
  enum class Form {
    clear,
    stored,    // a ciphertext, which may be withheld
    opened,    // a tag, which is NULL only if the value is
    bare_tag,  // the same, but to be shown as it is
    summary,   // counts of tags
    foreign,   // a column outside the plan that may be encrypted
  };

  bool is_encrypted() const { return form == Form::stored || form == Form::opened; }

  std::string sql;
  Form form = Form::clear;
  std::shared_ptr<const Domain> domain = nullptr;
  Level* owner = nullptr;   // of a stored one, whose `sql` holds only in that level's FROM and WHERE
  bool is_granted = false;  // the analyst has left out the withheld ones herself
  std::optional<Summary> summary = std::nullopt;
  bool is_excused = false;  // CASE has sent the withheld ones another way
  bool names_owner = false;
  std::string clear_type = {};  // where it is known
};

struct Field {
  std::string name;
  Term term;
};

// An item of FROM. A join shows its own fields, and hides those of its parts behind their names.
struct Relation {
  std::string name;
  std::vector<Field> fields;
  bool is_hidden = false;
  bool is_planned = true;
};
using Relations = std::vector<Relation>;

struct Query;

struct CommonTable {
  const Node* node;
  Level* scope;  // of its own names
  bool may_recurse;
  // Its name and its query, for each stance that it is read in.
  std::map<Stance, std::pair<std::string, const Query*>> variants = {};
  bool is_same_in_any_stance = false;
};

struct Level {
  Level* outer = nullptr;
  Stance stance = Stance::exact;
  std::optional<CommonTable> common_table = std::nullopt;

  Relations visible = {};
  Stance filter_stance = stance;  // of the ON or WHERE that is being read
  bool is_past_filters = false;
  bool is_correlated = false;
  // More of its rows can only keep more rows of the outer level's filter.
  bool widens_outer = false;

  // All by a field's SQL.
  std::set<std::string> granted = {};
  std::map<std::string, std::string> guards = {};  // for WHERE
  std::map<std::string, std::string> passed = {};  // holes, for what passes from the filters to the rest
  std::map<std::string, std::string> opened = {};  // the same for the tags of stored fields
  std::map<std::string, std::string> presences = {};

  std::set<std::string> group_keys = {};
  std::set<std::string> owners = {};  // as they are passed or opened
  // A group's aggregate says something of one owner, or is tested. Then a short one would read as absence.
  bool judges_groups = false;

  // If any tag can stand in for a withheld value, the filters become a subquery, with this name and list.
  std::string alias = {};
  std::vector<std::string> projection = {};
  std::vector<std::string> stand_in_tests = {};

  // For each table: its primary key's fields, and all its fields.
  std::vector<std::pair<std::vector<Term>, std::vector<Term>>> keyed_tables = {};
};

struct Output {
  std::string name;
  Term term;
  const Node* node;
  Term stored = {};  // `term` as it was read, before any opening
};

// A SELECT or a set operation. Its outputs can be opened until its text is asked for.
struct Query {
  std::string sql() const;

  Level* level;
  std::vector<Output> outputs = {};  // named c1, c2, ... in the text
  size_t shown = 0;                  // any others are only to sort by
  std::vector<Level*> with = {};
  bool is_recursive = false;

  bool reads_other_tables = false;
  bool is_distinct = false;
  std::string distinct_on = {};
  std::string from = {};
  std::string where = {};
  std::vector<std::string> groups = {};
  std::set<std::string> grouped = {};  // what is in every grouping set
  // Fields that need no place in GROUP BY, since their table's primary key is there.
  std::vector<Term> dependent = {};
  bool has_distinct_groups = false;
  std::string after_groups = {};
  std::string order_and_limit = {};
  bool may_stop_early = false;

  Query* left = nullptr;
  Query* right = nullptr;
  std::string operation = {};
};

std::string output_name(size_t index);

}  // namespace ibeet::sql
