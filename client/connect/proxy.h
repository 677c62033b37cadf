// Listens for the user's own programs, and serves each in a thread. docs/connect.md has the limits.
#pragma once

#include <list>
#include <mutex>

#include "connect/session.h"

namespace ibeet::connect {

inline constexpr size_t kMaxSessions = 100;
inline constexpr size_t kMaxStrangers = 64;  // connections that are not admitted yet; the oldest gives way
inline constexpr std::chrono::seconds kGreetingTime{10};

// How a client gets in.
struct Address {
  std::string host;  // the socket's folder, or the loopback address
  uint16_t port = 0;
  std::string database;
  std::string user;
  std::string password;  // only on loopback
};

class Listener {
 public:
  // On that port of the loopback address, where 0 is any; or else on a socket in a new private folder.
  Listener(std::optional<uint16_t> port, Address& address);
  Listener(const Listener&) = delete;
  Listener& operator=(const Listener&) = delete;
  ~Listener() { close(); }

  int socket() const { return socket_; }

 private:
  void close();
  void bind_loopback(uint16_t port, Address& address);
  void bind_private(Address& address);

  int socket_ = -1;
  std::filesystem::path folder_;
};

class Proxy {
 public:
  // Tries the server and the keys.
  explicit Proxy(Service service);
  Proxy(const Proxy&) = delete;
  Proxy& operator=(const Proxy&) = delete;
  // Ends every connection, and cancels its statement.
  ~Proxy();

  const Address& listen(std::optional<uint16_t> port) {
    listener_.emplace(port, address_);
    return address_;
  }
  // When this is readable, call `accept`.
  int socket() const { return listener_ ? listener_->socket() : -1; }
  void accept();
  void stop_listening() { listener_.reset(); }

 private:
  struct Client;

  void serve(Client& client) noexcept;
  // Empty if it came only to cancel.
  std::optional<Greeting> greet(Channel& channel);
  void admit(Client& client, Channel& channel, const Greeting& greeting);

  Service service_;
  Address address_;
  std::optional<Listener> listener_;
  std::mutex mutex_;
  std::list<Client> clients_;  // the oldest first
};

}  // namespace ibeet::connect
