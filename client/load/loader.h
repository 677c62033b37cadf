// Loads a file's rows into a table, in the caller's transaction. It knows no command line and no terminal.
#pragma once

#include "ibeet/client/writer.h"
#include "load/file_rows.h"
#include "load/target.h"

namespace ibeet::load {

class Loader {
 public:
  // Refuses a plan whose values would not fit those that the table has, or that another load is adding.
  // The transaction must be READ COMMITTED.
  Loader(Target target, Plan plan, const client::WriterOptions& options, const Notice& notice);

  // With what the table settled. Read the file by this one.
  const Plan& plan() const { return plan_; }
  const client::TableName& table() const { return target_.table(); }

  struct Loaded {
    size_t rows;
    uint64_t values;
    bool is_new_table;
    size_t replaced_rows = 0;
  };
  // Creates the table if need be, and sends the rows. `on_row` is told how many have been read.
  Loaded load(FileRows& rows, const Params& params, const std::function<void(size_t)>& on_row) const;
  // Registers the authority. Until the commit that holds up other loads, so it is last.
  void finish(const Params& params, const std::string& authority_name) const;

 private:
  Target target_;
  Plan plan_;
  client::WriterOptions options_;
};

// For a load by flags, which would store a true date among shifted ones, or a value that is on no list.
void refuse_planned_columns(const Target& target, const std::vector<Column>& columns);

}  // namespace ibeet::load
