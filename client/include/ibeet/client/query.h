// Ordinary SQL on a plan's tables, through libpqxx. Link ibeet::sql too.
//
//   const sql::Rewriter rewriter(plan::read_plan("clinic.toml"), tag_key);
//   database.use_study(study_key);
//   const auto result = query(database, rewriter, "SELECT count(*) FROM visits WHERE dx = $1", {"E11"});
#pragma once

#include "ibeet/client/database.h"
#include "ibeet/client/types.h"
#include "ibeet/sql/rewriter.h"

namespace ibeet::client {

// One statement with any number of parameters, each text or NULL.
pqxx::result execute_with_cells(pqxx::transaction_base& transaction, const std::string& text,
                                const std::vector<std::optional<std::string>>& parameters);

// It must not outlive the transaction.
inline sql::Ask asker(const Database& database) {
  return [&transaction = database.transaction()](const std::string& text, const sql::Row& parameters) {
    const pqxx::result rows = execute_with_cells(transaction, text, parameters);
    sql::Result result;
    for (decltype(rows.columns()) i = 0; i < rows.columns(); ++i)
      result.names.emplace_back(rows.column_name(i));
    for (const auto& row : rows) {
      sql::Row& cells = result.rows.emplace_back();
      for (const auto& field : row)
        cells.push_back(field.is_null() ? std::nullopt : sql::Cell(field.c_str()));
    }
    return result;
  };
}

// Withheld values come as the server's warning IB007, which a NoticeListener hears. A program that would not
// look should make them an error, by sql::Options.
inline sql::Result query(const Database& database, const sql::Rewriter& rewriter, std::string_view text,
                         const sql::Row& parameters = {}) {
  return rewriter.run(text, parameters, asker(database));
}

}  // namespace ibeet::client
