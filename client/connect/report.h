// An error or a warning, as PostgreSQL sends one.
#pragma once

#include <map>
#include <memory>
#include <stdexcept>
#include <string>

namespace ibeet::connect {

struct Report {
  // Empty if it is absent.
  std::string operator[](char code) const { return fields.contains(code) ? fields.at(code) : ""; }
  // "WARNING:  message", and a line each for the detail and the hint.
  std::string text() const {
    std::string lines = (*this)['S'] + ":  " + (*this)['M'];
    if (fields.contains('D')) lines += "\nDETAIL:  " + fields.at('D');
    if (fields.contains('H')) lines += "\nHINT:  " + fields.at('H');
    return lines;
  }

  // By the protocol's letters: S and V the severity, C the SQLSTATE, M the message, P the position.
  std::map<char, std::string> fields;
};

inline Report report_of(const char* severity, const char* sqlstate, const std::string& message) {
  return {{{'S', severity}, {'V', severity}, {'C', sqlstate}, {'M', message}}};
}

// The server's, or libpq's with the SQLSTATE 08001 or 08006. A position is one in the text that was sent.
class ServerError : public std::runtime_error {
 public:
  explicit ServerError(const Report& report)
      : std::runtime_error(report.text()), report_(std::make_shared<Report>(report)) {}

  const Report& report() const noexcept { return *report_; }

 private:
  std::shared_ptr<const Report> report_;
};

}  // namespace ibeet::connect
