// The statement that is being written. Its text has holes for what is settled last, and only a parameter
// whose hole is in the final text is sent.
#pragma once

#include "sql/knowledge.h"
#include "sql/tree.h"

namespace ibeet::sql {

inline constexpr const char* kUnsupported = "0A000";

class Draft {
 public:
  // Without parameters, the statement is only described.
  Draft(std::string_view source, const Row* parameters) : source_(source), parameters_(parameters) {}

  bool has_parameters() const { return parameters_ != nullptr; }
  size_t position(const Node& at) const { return position_of(source_, at.location); }
  [[noreturn]] void refuse(const Node& at, const char* sqlstate, const std::string& message,
                           const std::string& hint = {}) const;
  // Nested expressions can multiply the work, so all of it is counted.
  void spend(size_t bytes);

  std::string hole(std::function<std::string()> fill);
  // Equal sets give one parameter, since the server compares a SELECT's expressions with its GROUP BY's.
  std::string tags(const Node& at, std::vector<Tag> tags, bool has_null);
  std::string tag(const Tag& tag);
  // For a ParamRef that the server gets.
  std::string forward(const Node& reference);
  // For one that stays here. Null if its value is not known yet.
  const Cell* keep(const Node& reference, Type type);
  // Null if it is not known yet.
  const Cell* peek(const Node& reference) const;

  Statement finish(const std::string& sql, size_t parameter_count);

 private:
  std::string parameter(const std::string& text);
  std::string number_of(Statement::Parameter parameter);
  void expand(std::string_view text, std::string& whole);

  std::string_view source_;
  const Row* parameters_;
  size_t spent_ = 0;
  size_t tag_count_ = 0;
  std::vector<std::function<std::string()>> fills_;
  std::map<std::string, std::string> holes_of_tags_;
  std::map<size_t, std::string> holes_of_forwarded_;
  std::map<size_t, std::pair<const Node*, Type>> kept_;
  std::vector<Statement::Parameter> sent_;
};

// Of a ParamRef, from 0.
size_t index_of(const Node& reference);

}  // namespace ibeet::sql
