// The table that a load creates or appends to.
#pragma once

#include <set>

#include "ibeet/client/database.h"
#include "load/plan.h"

namespace ibeet::load {

// Tells the user something that is no failure.
using Notice = std::function<void(std::string_view)>;

class Target {
 public:
  // `table` is read as SQL reads a name. If another load is creating it, this waits for that.
  Target(const client::Database& database, const std::string& table, Notice notice);

  const client::Database& database() const { return database_; }
  const client::TableName& table() const { return table_; }
  bool exists() const { return exists_; }

  void create(const std::vector<Column>& columns, const Plan& plan) const;
  // Refuses to mix plaintext with ciphertexts. A clear column with no type of its own takes the table's, so
  // that the server's settings never decide what 03/04/2020 means.
  void prepare_to_append(std::vector<Column>& columns) const;
  // These give names of columns.
  std::set<std::string> primary_key() const;
  std::set<std::string> encrypted_columns() const;
  // Unless it is registered. If the role may not, it says so and goes on.
  void register_authority(const Params& params, const std::string& preferred_name) const;

 private:
  client::Database database_;
  Notice notice_;
  client::TableName table_;
  bool exists_;
};

}  // namespace ibeet::load
