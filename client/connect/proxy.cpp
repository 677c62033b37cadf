#include "connect/proxy.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <pthread.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <system_error>
#include <utility>

#include "primitives/constant_time.h"
#include "primitives/random.h"

namespace ibeet::connect {
namespace {

constexpr uint16_t kUsualPort = 5432;            // in a socket's name
constexpr size_t kStackSize = size_t{16} << 20;  // twice what the parser needs

void check(bool is_done, const char* action) {
  if (!is_done) throw std::system_error(errno, std::generic_category(), action);
}

bool is_same_secret(std::string_view a, std::string_view b) {
  return a.size() == b.size() && ct::equal(bytes_of(a), bytes_of(b));
}

bool is_own_user(int socket) {
  ucred peer{};
  socklen_t size = sizeof peer;
  return getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 && peer.uid == geteuid();
}

std::string authentication(int32_t code) {
  std::string body;
  put(body, code);
  return body;
}

Address address_of(const Service& service) {
  const Server server(service.conninfo, service.study_keys, service.warn);
  return {{}, 0, server.database(), server.user(), {}};
}

}  // namespace

Listener::Listener(std::optional<uint16_t> port, Address& address) {
  try {
    socket_ = ::socket(port ? AF_INET : AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    check(socket_ >= 0, "cannot make a socket");
    port ? bind_loopback(*port, address) : bind_private(address);
    check(listen(socket_, SOMAXCONN) == 0, "cannot listen");
  } catch (...) {
    close();
    throw;
  }
}

void Listener::close() {
  if (socket_ >= 0) ::close(std::exchange(socket_, -1));
  std::error_code ignored;
  if (!folder_.empty()) std::filesystem::remove_all(std::exchange(folder_, {}), ignored);
}

void Listener::bind_loopback(uint16_t port, Address& address) {
  const int yes = 1;
  setsockopt(socket_, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
  setsockopt(socket_, IPPROTO_TCP, TCP_NODELAY, &yes, sizeof yes);  // each connection inherits it
  sockaddr_in name{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {}};
  socklen_t size = sizeof name;
  check(bind(socket_, reinterpret_cast<sockaddr*>(&name), size) == 0 &&
            getsockname(socket_, reinterpret_cast<sockaddr*>(&name), &size) == 0,
        "cannot listen on that port");
  address.host = "127.0.0.1";
  address.port = ntohs(name.sin_port);
  address.password = to_hex(random_secret());
}

void Listener::bind_private(Address& address) {
  const std::string file = "/.s.PGSQL." + std::to_string(kUsualPort);
  sockaddr_un name{AF_UNIX, {}};
  std::string folder = std::filesystem::absolute(std::filesystem::temp_directory_path()) / "ibeet-XXXXXX";
  // libpq reads a comma as the end of a host.
  if (folder.size() + file.size() >= sizeof name.sun_path || folder.find(',') != std::string::npos)
    folder = "/tmp/ibeet-XXXXXX";
  check(mkdtemp(folder.data()) != nullptr, "cannot make a folder for the socket");
  folder_ = folder;
  (folder + file).copy(name.sun_path, sizeof name.sun_path - 1);
  check(bind(socket_, reinterpret_cast<sockaddr*>(&name), sizeof name) == 0, "cannot name the socket");
  address.host = folder;
  address.port = kUsualPort;
}

// The mutex guards `socket` and `state`.
struct Proxy::Client {
  enum class State { stranger, admitted, leaving, gone };

  Proxy* proxy = nullptr;
  int socket = -1;
  State state = State::stranger;
  pthread_t thread{};
  std::string cancel_key;
  std::atomic<bool> is_canceled = false;
};

Proxy::Proxy(Service service) : service_(std::move(service)), address_(address_of(service_)) {}

Proxy::~Proxy() {
  {
    const std::lock_guard lock(mutex_);
    for (const Client& client : clients_) shutdown(client.socket, SHUT_RDWR);
  }
  for (const Client& client : clients_) pthread_join(client.thread, nullptr);
}

void Proxy::accept() {
  using enum Client::State;
  const int socket = accept4(this->socket(), nullptr, nullptr, SOCK_CLOEXEC);
  if (socket < 0) {
    poll(nullptr, 0, 10);  // descriptors may have run out, and then the caller would spin
    return;
  }
  const std::lock_guard lock(mutex_);
  clients_.remove_if(
      [](const Client& each) { return each.state == gone && pthread_join(each.thread, nullptr) == 0; });
  if (static_cast<size_t>(std::ranges::count(clients_, stranger, &Client::state)) >= kMaxStrangers) {
    Client& oldest = *std::ranges::find(clients_, stranger, &Client::state);
    oldest.state = leaving;
    shutdown(oldest.socket, SHUT_RDWR);
  }
  Client& client = clients_.emplace_back();
  client.proxy = this;
  client.socket = socket;
  const auto start = [](void* own) -> void* {
    static_cast<Client*>(own)->proxy->serve(*static_cast<Client*>(own));
    return nullptr;
  };
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, kStackSize);
  if (pthread_create(&client.thread, &attributes, start, &client) != 0) {
    close(socket);
    clients_.pop_back();
  }
  pthread_attr_destroy(&attributes);
}

void Proxy::serve(Client& client) noexcept {
  try {
    Channel channel(client.socket);
    try {
      if (address_.password.empty() && !is_own_user(client.socket)) throw Hangup();
      channel.set_deadline(Channel::Clock::now() + kGreetingTime);
      if (const std::optional<Greeting> greeting = greet(channel)) {
        admit(client, channel, *greeting);
        channel.set_deadline(std::nullopt);
        Session(channel, service_, greeting->settings, client.is_canceled).serve();
      }
    } catch (const Hangup&) {
      throw;
    } catch (const std::exception& error) {
      channel.write('E', report_of(error, "FATAL"));
    }
    channel.flush();
  } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): there is nobody left to tell
  }
  const std::lock_guard lock(mutex_);
  close(std::exchange(client.socket, -1));
  client.state = Client::State::gone;
}

std::optional<Greeting> Proxy::greet(Channel& channel) {
  Greeting greeting = read_greeting(channel.read_body(kMaxGreetingSize));
  // It may ask for GSSAPI and then for TLS. Nothing leaves the machine, so both are declined.
  for (int asked = 0; greeting.kind == Greeting::Kind::encryption; ++asked) {
    if (asked == 2) throw Fatal("08P01", "encryption was declined already");
    channel.write_byte('N');
    greeting = read_greeting(channel.read_body(kMaxGreetingSize));
  }
  if (greeting.kind == Greeting::Kind::startup) return greeting;
  const std::lock_guard lock(mutex_);
  for (Client& each : clients_) {
    if (is_same_secret(each.cancel_key, greeting.cancel_key)) each.is_canceled = true;
  }
  return std::nullopt;
}

void Proxy::admit(Client& client, Channel& channel, const Greeting& greeting) {
  if (greeting.is_newer) {
    std::string body;
    put(body, int32_t{3 << 16});
    put(body, static_cast<int32_t>(greeting.extensions.size()));
    for (const std::string& name : greeting.extensions) body += name + '\0';
    channel.write('v', body);
  }
  // In the clear, since only root can listen in on the loopback interface.
  if (!address_.password.empty()) {
    channel.write('R', authentication(3));
    if (channel.read_type() != 'p' ||
        !is_same_secret(channel.read_body(kMaxGreetingSize), address_.password + '\0'))
      throw Fatal("28P01", "wrong password", "ibeet connect gives it to its command, in PGPASSWORD.");
  }
  if (!greeting.database.empty() && greeting.database != address_.database)
    throw Fatal("3D000", "ibeet connect serves only the database \"" + address_.database + '"');

  // A process id, which is positive, and a secret.
  std::array<uint8_t, 8> key{};
  random_public_bytes(key);
  key[0] &= 0x7F;
  {
    const std::lock_guard lock(mutex_);
    if (static_cast<size_t>(std::ranges::count(clients_, Client::State::admitted, &Client::state)) >=
        kMaxSessions)
      throw Fatal("53300", "ibeet connect serves at most 100 connections at once");
    client.state = Client::State::admitted;
    client.cancel_key = text_of(key);
  }
  channel.write('R', authentication(0));
  channel.write('K', text_of(key));
}

}  // namespace ibeet::connect
