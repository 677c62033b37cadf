// The messages of PostgreSQL's protocol 3.0, as its server reads and writes them.
#pragma once

#include <array>
#include <chrono>
#include <concepts>

#include "connect/report.h"
#include "ibeet/sql/rewriter.h"

namespace ibeet::connect {

inline constexpr size_t kMaxGreetingSize = 10'000;  // of a message before the client is admitted
inline constexpr size_t kMaxMessageSize = size_t{16} << 20;

// After it the connection cannot go on.
class Fatal : public sql::Refusal {
 public:
  using Refusal::Refusal;
};

// The client has gone, or the proxy is ending.
class Hangup : public std::exception {};

template <std::integral Number>
void put(std::string& bytes, Number number) {
  std::array<char, sizeof number> big_endian{};
  for (size_t i = 0; i < sizeof number; ++i)
    big_endian[sizeof number - 1 - i] = static_cast<char>(number >> (8 * i));
  bytes.append(big_endian.data(), big_endian.size());
}
// Its size and its bytes, or -1 for NULL.
void put(std::string& bytes, const sql::Cell& cell);

// Takes the parts of a message or of a binary value in turn. It throws Fatal if one is missing.
class Parts {
 public:
  explicit Parts(std::string_view bytes) : rest_(bytes) {}

  std::string_view bytes(size_t size);
  template <std::integral Number>
  Number number() {
    uint64_t bits = 0;
    for (const char byte : bytes(sizeof(Number))) bits = bits << 8 | static_cast<uint8_t>(byte);
    return static_cast<Number>(bits);
  }
  // Up to a NUL.
  std::string text();
  sql::Cell cell();
  bool is_at_end() const { return rest_.empty(); }
  void expect_end() const;

 private:
  std::string_view rest_;
};

// Whether each parameter or column is binary. None means text, and one holds for all.
struct Formats {
  bool fits(size_t count) const { return are_binary.size() <= 1 || are_binary.size() == count; }
  bool is_binary(size_t i) const { return !are_binary.empty() && are_binary[are_binary.size() == 1 ? 0 : i]; }

  std::vector<bool> are_binary;
};

// One that a client sends once it is admitted, with those parts that its type has.
struct Message {
  char type = 0;
  std::string text;                       // Q and P
  std::optional<std::string> statement;   // P and B, and D and C of a statement
  std::optional<std::string> portal;      // B and E, and D and C of a portal
  std::vector<uint32_t> parameter_types;  // P
  sql::Row parameters;                    // B
  Formats parameter_formats;              // B
  Formats result_formats;                 // B
  int32_t most_rows = 0;                  // E
};

Message read_message(char type, std::string_view body);

// A client's first message.
struct Greeting {
  enum class Kind { startup, encryption, cancel };

  Kind kind = Kind::startup;
  std::map<std::string, std::string> settings;  // in lower case, with those in `options`
  std::string database;
  bool is_newer = false;  // it asks for more than protocol 3.0
  std::vector<std::string> extensions;
  std::string cancel_key;
};

Greeting read_greeting(std::string_view body);

// A client's socket. Writing blocks while the client does not read, and so holds the server back.
class Channel {
 public:
  using Clock = std::chrono::steady_clock;

  explicit Channel(int socket) : socket_(socket) {}

  // Reading past it is a Hangup.
  void set_deadline(std::optional<Clock::time_point> deadline) { deadline_ = deadline; }
  // Both first send what was written, if they have to wait.
  char read_type() { return read(1)[0]; }
  std::string read_body(size_t limit);
  bool is_drained() const { return taken_ == received_.size(); }
  bool has_hung_up() const;

  void write(char type, std::string_view body = {});
  void write(char type, const Report& report);
  void write_byte(char byte) { unsent_ += byte; }
  void flush();

 private:
  std::string read(size_t size);

  int socket_;
  std::optional<Clock::time_point> deadline_;
  std::string received_;
  size_t taken_ = 0;
  std::string unsent_;
};

}  // namespace ibeet::connect
