// Runs a program whose PostgreSQL connections lead to the proxy, for as long as that program runs.
#include <poll.h>
#include <spawn.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <system_error>

#include "cli/commands/all.h"
#include "cli/files/io.h"
#include "cli/options/query_by_plan.h"
#include "connect/proxy.h"

namespace ibeet::cli {
namespace {

using Texts = std::vector<std::string>;

// As a shell's.
constexpr int kExitCannotRun = 126;
constexpr int kExitNotFound = 127;
constexpr int kExitBySignal = 128;

std::string in_url(std::string_view text) {
  std::string escaped;
  for (const char c : text) {
    const bool is_plain = input::is_letter(c) || input::is_digit(c) || c == '_' || c == '-' || c == '.';
    escaped += is_plain ? std::string(1, c) : '%' + to_hex(bytes_of({&c, 1}));
  }
  return escaped;
}

// libpq's variables are PG and capitals, and each release adds some. Those that are kept lead nowhere.
bool leads_elsewhere(std::string_view name) {
  if (name == "DATABASE_URL" || name == "JDBC_DATABASE_URL") return true;
  return name.starts_with("PG") && std::ranges::all_of(name, input::is_letter) && name != "PGAPPNAME" &&
         name != "PGTZ";
}

bool holds_key(std::string_view variable, const QueryByPlan& by_plan) {
  const auto is_there = [variable](const auto& key) {
    return variable.find(key.expose_secret_text()) != std::string_view::npos;
  };
  return std::ranges::any_of(by_plan.study_keys, is_there) || (by_plan.tag_key && is_there(*by_plan.tag_key));
}

Texts environment_for(const connect::Address& address, const QueryByPlan& by_plan) {
  Texts variables;
  for (char** each = environ; *each != nullptr; ++each) {
    const std::string_view variable = *each;
    if (!leads_elsewhere(variable.substr(0, variable.find('='))) && !holds_key(variable, by_plan))
      variables.emplace_back(variable);
  }
  const auto& [host, port, database, user, password] = address;
  variables.insert(variables.end(), {"PGHOST=" + host, "PGPORT=" + std::to_string(port),
                                     "PGDATABASE=" + database, "PGUSER=" + user, "PGCLIENTENCODING=UTF8"});
  const std::string start = "DATABASE_URL=postgresql://" + in_url(user);
  if (password.empty()) {
    variables.push_back(start + "@/" + in_url(database) + "?host=" + in_url(host) +
                        "&port=" + std::to_string(port));
    return variables;
  }
  const std::string place = host + ':' + std::to_string(port) + '/' + in_url(database);
  variables.insert(variables.end(), {"PGPASSWORD=" + password, start + ':' + password + '@' + place,
                                     "JDBC_DATABASE_URL=jdbc:postgresql://" + place +
                                         "?user=" + in_url(user) + "&password=" + password});
  return variables;
}

// While it lives, these signals only arrive on a descriptor, in this thread and in those that it starts.
class HeldSignals {
 public:
  HeldSignals() {
    std::signal(SIGCHLD, SIG_DFL);  // if it were ignored, the command's status would be lost
    sigset_t held;
    sigemptyset(&held);
    for (const int number : {SIGCHLD, SIGHUP, SIGINT, SIGPIPE, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2})
      sigaddset(&held, number);
    descriptor_ = signalfd(-1, &held, SFD_CLOEXEC);
    if (descriptor_ < 0) throw std::system_error(errno, std::generic_category(), "cannot wait for signals");
    pthread_sigmask(SIG_BLOCK, &held, &before_);
  }
  HeldSignals(const HeldSignals&) = delete;
  HeldSignals& operator=(const HeldSignals&) = delete;
  ~HeldSignals() {
    close(descriptor_);
    pthread_sigmask(SIG_SETMASK, &before_, nullptr);
  }

  int descriptor() const { return descriptor_; }
  const sigset_t& before() const { return before_; }

 private:
  int descriptor_;
  sigset_t before_{};
};

std::vector<char*> pointers_to(Texts& texts) {
  std::vector<char*> pointers;
  for (std::string& text : texts) pointers.push_back(text.data());
  pointers.push_back(nullptr);
  return pointers;
}

// Returns 0, or the cause of failure.
int spawn(pid_t& child, Texts command, Texts environment, const sigset_t& mask) {
  sigset_t ignored_here;
  sigemptyset(&ignored_here);
  sigaddset(&ignored_here, SIGXFSZ);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigmask(&attributes, &mask);
  posix_spawnattr_setsigdefault(&attributes, &ignored_here);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);
  const int cause = posix_spawnp(&child, command.front().c_str(), nullptr, &attributes,
                                 pointers_to(command).data(), pointers_to(environment).data());
  posix_spawnattr_destroy(&attributes);
  return cause;
}

// Returns the status of waitpid.
int serve_until_exit(connect::Proxy& proxy, pid_t child, const HeldSignals& signals) {
  int status = 0;
  while (waitpid(child, &status, WNOHANG) == 0) {
    std::array<pollfd, 2> events{{{proxy.socket(), POLLIN, 0}, {signals.descriptor(), POLLIN, 0}}};
    poll(events.data(), events.size(), -1);
    if (events[0].revents != 0) proxy.accept();
    signalfd_siginfo signal{};
    if (events[1].revents == 0 || read(signals.descriptor(), &signal, sizeof signal) <= 0) continue;
    // What is typed at a terminal has reached the command already.
    const int number = static_cast<int>(signal.ssi_signo);
    const bool is_typed = signal.ssi_code == SI_KERNEL && (number == SIGINT || number == SIGQUIT);
    if (!is_typed && number != SIGCHLD && number != SIGPIPE) kill(child, number);
  }
  return status;
}

int run_connect(const Arguments& arguments) {
  prctl(PR_SET_DUMPABLE, 0);  // so that the command cannot read the keys in this process
  std::optional<uint16_t> port;
  if (arguments.has("--loopback") || arguments.has("--port"))
    port = static_cast<uint16_t>(arguments.number("--port", 1, 65'535).value_or(0));
  const QueryByPlan by_plan(arguments);
  connect::Proxy proxy({by_plan.conninfo, by_plan.study_keys, by_plan.rewriter,
                        [](const connect::Report& warning) { notice(printable(warning.text())); }});

  const HeldSignals signals;
  const connect::Address& address = proxy.listen(port);
  const Texts& command = arguments.all("COMMAND");
  pid_t child = 0;
  if (const int cause = spawn(child, command, environment_for(address, by_plan), signals.before())) {
    notice("cannot run " + display_name(command.front()) + ": " + std::generic_category().message(cause));
    return cause == ENOENT ? kExitNotFound : kExitCannotRun;
  }
  const int status = serve_until_exit(proxy, child, signals);
  proxy.stop_listening();
  if (WIFEXITED(status)) return WEXITSTATUS(status);
  // A shell ends its script only if the command died of Ctrl-C. This takes effect when signals are let go.
  if (WTERMSIG(status) == SIGINT) raise(SIGINT);
  return kExitBySignal + WTERMSIG(status);
}

}  // namespace

Command connect_command() {
  return {
      "connect",
      "Run psql, R or another client, and rewrite its SQL for a plan's tables",
      {Option::required("COMMAND", "", "The program and its arguments, after --").repeatable(),
       Option::required("--plan", "FILE", "The plan of the tables"), database_option(),
       Option::optional("--study", "FILE", "A study key, which unseals that study's consents").repeatable(),
       Option::optional("--tag-key", "FILE", "The tag key, which stays here; default: the plan's"),
       allow_missing_keys_option(), fail_if_withheld_option(),
       Option::flag("--loopback", "Listen on 127.0.0.1 with a new password, as JDBC needs"),
       Option::optional("--port", "N", "The same, on this port and not on any free one")},
      "ibeet connect --plan clinic.toml --study office.study -- psql\n"
      "ibeet connect --plan clinic.toml --study office.study --loopback -- java Report.java",
      run_connect};
}

}  // namespace ibeet::cli
