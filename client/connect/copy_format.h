// The lines of COPY TO.
#pragma once

#include <algorithm>
#include <set>

#include "ibeet/sql/rewriter.h"

namespace ibeet::connect {

struct CopyFormat {
  enum class Kind { text, csv, binary };

  // Of text or CSV. `names` is null for the header, where no quotes are forced.
  std::string line_of(const sql::Row& row, const sql::Row* names) const {
    std::string line;
    for (size_t i = 0; i < row.size(); ++i) {
      const sql::Cell& cell = row[i];
      if (i > 0) line += delimiter;
      if (!cell) {
        line += null;
      } else if (kind == Kind::text) {
        add_escaped(line, *cell);
      } else if (needs_quotes(*cell) || (names != nullptr && (quotes_all || quoted.contains((*names)[i])))) {
        add_quoted(line, *cell);
      } else {
        line += *cell;
      }
    }
    return line += '\n';
  }

  Kind kind = Kind::text;
  bool has_header = false;
  char delimiter = '\t';
  std::string null = "\\N";
  char quote = '"';
  char escape = '"';
  bool quotes_all = false;
  std::set<sql::Cell> quoted;  // names of columns

 private:
  void add_escaped(std::string& line, std::string_view text) const {
    for (const char c : text) {
      const bool has_letter = c >= '\b' && c <= '\r';
      if (has_letter || c == '\\' || c == delimiter) line += '\\';
      line += has_letter ? "btnvfr"[c - '\b'] : c;
    }
  }

  bool needs_quotes(std::string_view text) const {
    const auto is_special = [this](char c) { return c == delimiter || c == quote || c == '\n' || c == '\r'; };
    return text == null || text == "\\." || std::ranges::any_of(text, is_special);
  }

  void add_quoted(std::string& line, std::string_view text) const {
    line += quote;
    for (const char c : text) line.append(c == quote || c == escape ? 1 : 0, escape) += c;
    line += quote;
  }
};

}  // namespace ibeet::connect
