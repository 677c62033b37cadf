#include "connect/wire.h"

#include <poll.h>
#include <sys/socket.h>

#include <utility>

namespace ibeet::connect {
namespace {

constexpr size_t kBufferSize = size_t{64} << 10;
constexpr uint32_t kCancelCode = 1234 << 16 | 5678;
constexpr uint32_t kSslCode = 1234 << 16 | 5679;
constexpr uint32_t kGssCode = 1234 << 16 | 5680;

[[noreturn]] void malformed(const std::string& why) { throw Fatal("08P01", "malformed message: " + why); }

Formats read_formats(Parts& parts) {
  Formats formats;
  for (auto left = parts.number<uint16_t>(); left > 0; --left) {
    const auto code = parts.number<uint16_t>();
    if (code > 1) malformed("a format is neither text nor binary");
    formats.are_binary.push_back(code == 1);
  }
  return formats;
}

void add_setting(Greeting& greeting, std::string name, std::string value) {
  for (char& c : name) c = c == '-' ? '_' : static_cast<char>(std::tolower(static_cast<uint8_t>(c)));
  greeting.settings[name] = std::move(value);
}

// "-c a=1 -cb=2 --c=3", where a backslash quotes the next character.
void add_options(Greeting& greeting, std::string_view options) {
  std::vector<std::string> words(1);
  for (size_t i = 0; i < options.size(); ++i) {
    if (options[i] == ' ') {
      words.emplace_back();
    } else {
      words.back() += options[options[i] == '\\' && i + 1 < options.size() ? ++i : i];
    }
  }
  for (std::string& word : words) {
    if (word.starts_with("-c") || word.starts_with("--")) word.erase(0, 2);
    if (word.empty()) continue;
    const size_t equals = word.find('=');
    if (equals == std::string::npos)
      throw Fatal("0A000", "the connection's options may only be -c NAME=VALUE");
    add_setting(greeting, word.substr(0, equals), word.substr(equals + 1));
  }
}

}  // namespace

void put(std::string& bytes, const sql::Cell& cell) {
  put(bytes, cell ? static_cast<int32_t>(cell->size()) : -1);
  if (cell) bytes += *cell;
}

std::string_view Parts::bytes(size_t size) {
  if (size > rest_.size()) malformed("it ends too soon");
  const std::string_view taken = rest_.substr(0, size);
  rest_.remove_prefix(size);
  return taken;
}

std::string Parts::text() {
  std::string taken(bytes(rest_.find('\0')));
  bytes(1);
  return taken;
}

sql::Cell Parts::cell() {
  const auto size = number<int32_t>();
  return size == -1 ? std::nullopt : sql::Cell(bytes(static_cast<uint32_t>(size)));
}

void Parts::expect_end() const {
  if (!is_at_end()) malformed("it has bytes to spare");
}

Message read_message(char type, std::string_view body) {
  Parts parts(body);
  Message message;
  message.type = type;
  switch (type) {
    case 'Q':
      message.text = parts.text();
      break;
    case 'P':
      message.statement = parts.text();
      message.text = parts.text();
      for (auto left = parts.number<uint16_t>(); left > 0; --left)
        message.parameter_types.push_back(parts.number<uint32_t>());
      break;
    case 'B':
      message.portal = parts.text();
      message.statement = parts.text();
      message.parameter_formats = read_formats(parts);
      for (auto left = parts.number<uint16_t>(); left > 0; --left) message.parameters.push_back(parts.cell());
      message.result_formats = read_formats(parts);
      if (!message.parameter_formats.fits(message.parameters.size()))
        malformed("the parameters and their formats differ in number");
      break;
    case 'C':
    case 'D': {
      const auto kind = parts.number<char>();
      if (kind != 'S' && kind != 'P') malformed("it names neither a statement nor a portal");
      (kind == 'S' ? message.statement : message.portal) = parts.text();
      break;
    }
    case 'E':
      message.portal = parts.text();
      message.most_rows = parts.number<int32_t>();
      break;
    case 'H':
    case 'S':
    case 'X':
      break;
    case 'F':  // a function call, which is refused, and the rest of a refused COPY FROM
    case 'c':
    case 'd':
    case 'f':
      return message;
    default:
      malformed("its type is unknown");
  }
  parts.expect_end();
  return message;
}

Greeting read_greeting(std::string_view body) {
  Parts parts(body);
  Greeting greeting;
  const auto code = parts.number<uint32_t>();
  if (code == kSslCode || code == kGssCode) {
    greeting.kind = Greeting::Kind::encryption;
  } else if (code == kCancelCode) {
    greeting.kind = Greeting::Kind::cancel;
    greeting.cancel_key = parts.bytes(8);
  } else if (code >> 16 != 3) {
    throw Fatal("0A000", "ibeet connect speaks only version 3 of the protocol");
  } else {
    for (std::string name = parts.text(); !name.empty(); name = parts.text()) {
      std::string value = parts.text();
      if (name == "database") {
        greeting.database = value;
      } else if (name == "options") {
        add_options(greeting, value);
      } else if (name.starts_with("_pq_.")) {
        greeting.extensions.push_back(name);
      } else if (name != "user") {
        add_setting(greeting, name, std::move(value));
      }
    }
    greeting.is_newer = code != 3 << 16 || !greeting.extensions.empty();
  }
  parts.expect_end();
  return greeting;
}

std::string Channel::read_body(size_t limit) {
  const size_t size = Parts(read(4)).number<uint32_t>();
  if (size < 4) malformed("its length is too small");
  if (size - 4 > limit)
    throw Fatal("54000", "a message is over the limit of " + std::to_string(limit) + " bytes");
  return read(size - 4);
}

std::string Channel::read(size_t size) {
  while (received_.size() - taken_ < size) {
    flush();
    received_.erase(0, std::exchange(taken_, 0));
    if (deadline_) {
      const auto left = std::chrono::ceil<std::chrono::milliseconds>(*deadline_ - Clock::now()).count();
      pollfd readable{socket_, POLLIN, 0};
      if (left <= 0 || poll(&readable, 1, static_cast<int>(left)) == 0) throw Hangup();
    }
    std::array<char, kBufferSize> buffer;
    const ssize_t count = recv(socket_, buffer.data(), buffer.size(), 0);
    if (count > 0) {
      received_.append(buffer.data(), count);
    } else if (count == 0 || errno != EINTR) {
      throw Hangup();
    }
  }
  return received_.substr(std::exchange(taken_, taken_ + size), size);
}

bool Channel::has_hung_up() const {
  pollfd closed{socket_, POLLRDHUP, 0};
  return poll(&closed, 1, 0) > 0;
}

void Channel::write(char type, std::string_view body) {
  unsent_ += type;
  put(unsent_, static_cast<uint32_t>(body.size() + 4));
  unsent_ += body;
  if (unsent_.size() >= kBufferSize) flush();
}

void Channel::write(char type, const Report& report) {
  std::string body;
  for (const auto& [code, text] : report.fields) body += code + text + '\0';
  write(type, body + '\0');
}

void Channel::flush() {
  for (size_t sent = 0; sent < unsent_.size();) {
    const ssize_t count = send(socket_, unsent_.data() + sent, unsent_.size() - sent, MSG_NOSIGNAL);
    if (count < 0 && errno != EINTR) throw Hangup();
    if (count > 0) sent += count;
  }
  unsent_.clear();
}

}  // namespace ibeet::connect
