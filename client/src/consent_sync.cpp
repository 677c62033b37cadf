// A sync first compares the list with what the server has, both in the order of the owners' ids, and notes
// what is to be done. Only then does it change anything.
#include <deque>
#include <utility>

#include "ibeet/client/consent.h"
#include "ibeet/error.h"
#include "sorted_spool.h"

namespace ibeet::client {
namespace {

constexpr size_t kTasksInABatch = 200;

// In the order in which one owner's are done.
enum class Action : uint8_t { end, grant, add_keys };

// As a record it starts with the owner's id, and so sorts by that.
struct Task {
  static Task from_bytes(ByteView bytes) {
    const auto take = [&bytes](size_t size) { return std::exchange(bytes, bytes.subspan(size)).first(size); };
    take(sizeof(RecipientId));
    const auto action = static_cast<Action>(take(1)[0]);
    std::array<size_t, 2> numbers;
    std::memcpy(numbers.data(), take(sizeof numbers).data(), sizeof numbers);
    std::string identity(text_of(take(numbers[1])));
    return {action, std::move(ConsentReply::from_bytes(bytes).consents.at(0)), std::move(identity),
            numbers[0]};
  }

  Bytes bytes() const {
    Bytes record(terms().recipient.begin(), terms().recipient.end());
    const auto add = [&record](ByteView field) { std::ranges::copy(field, std::back_inserter(record)); };
    record.push_back(static_cast<uint8_t>(action));
    const std::array numbers{line, identity.size()};
    add({reinterpret_cast<const uint8_t*>(numbers.data()), sizeof numbers});
    add(bytes_of(identity));
    add(ConsentReply{.consents = {stored}}.bytes());
    return record;
  }

  const ConsentTerms& terms() const { return stored.consent.terms(); }

  Action action;
  StoredConsent stored;  // of a grant, only its terms
  std::string identity = {};
  size_t line = 0;
};

Task task_of(const SignedForm& form, const Params& params, std::string_view role) try {
  const auto today = std::chrono::floor<std::chrono::days>(std::chrono::system_clock::now());
  if (form.signed_on && *form.signed_on > today + std::chrono::days(1))
    throw Error(ErrorCode::invalid_argument, "the form is signed on a day that has not come yet");
  Consent consent = Consent::create({.recipient = params.recipient(form.owner),
                                     .role = std::string(role),
                                     .scopes = form.scopes,
                                     .years = form.years,
                                     .until = form.until,
                                     .giver = Giver::registrar,
                                     .signed_on = form.signed_on});
  std::vector<bool> is_in_force(consent.terms().parts(), true);
  return {Action::grant, {{}, std::move(consent), std::move(is_in_force), {}}, form.owner, form.line};
} catch (const Error& error) {
  throw Error(error.code(), "line " + std::to_string(form.line) + ": " + error.what());
}

bool has_expired(const ConsentTerms& terms) {
  return terms.until &&
         *terms.until <= std::chrono::floor<Instant::duration>(std::chrono::system_clock::now());
}

bool covers(const ConsentTerms& wide, const ConsentTerms& narrow) {
  const auto includes = [](const auto& all, const auto& some) {
    return all.empty() || (!some.empty() && std::ranges::includes(all, some));
  };
  return !has_expired(wide) && includes(wide.scopes, narrow.scopes) && includes(wide.years, narrow.years);
}

class Sync {
 public:
  Sync(ConsentServer& server, const Registrar& registrar, std::string_view role)
      : registrar_(&registrar),
        channel_(server, registrar.params(), std::nullopt,
                 registrar.tester(registrar_recipient(registrar.params().authority())), std::string(role)) {}

  // Returns how many owners have a registrar's consent now.
  uint64_t compare(SortedSpool& list) {
    uint64_t owners = 0;
    const auto next_row = [&list]() -> std::optional<Task> {
      const std::optional<Bytes> record = list.next();
      return record ? std::optional(Task::from_bytes(*record)) : std::nullopt;
    };
    for (std::optional<Task> row = next_row(); row || has_stored();) {
      const bool is_row_first = row && (!has_stored() || row->terms().recipient < owner_of(page_.front()));
      const RecipientId owner = is_row_first ? row->terms().recipient : owner_of(page_.front());
      std::vector<Task> rows;
      for (; row && row->terms().recipient == owner; row = next_row()) {
        if (std::ranges::count(rows, row->terms(), &Task::terms) == 0) rows.push_back(*row);
      }
      std::vector<StoredConsent> stored;
      for (; !page_.empty() && owner_of(page_.front()) == owner; page_.pop_front())
        stored.push_back(page_.front());
      owners += compare_owner(rows, stored) ? 1 : 0;
    }
    return owners;
  }

  void carry_out() {
    std::vector<Task> batch;
    while (const std::optional<Bytes> record = tasks_.next()) {
      batch.push_back(Task::from_bytes(*record));
      if (batch.size() == kTasksInABatch) carry_out(std::exchange(batch, {}));
    }
    carry_out(batch);
    channel_.send({step::Synced{}});
  }

  SyncReport report;

 private:
  static const RecipientId& owner_of(const StoredConsent& stored) { return stored.consent.terms().recipient; }

  bool has_stored() {
    if (!page_.empty() || has_listed_all_) return !page_.empty();
    std::ranges::move(channel_.send({step::List{last_listed_}}).consents, std::back_inserter(page_));
    has_listed_all_ = page_.empty();
    if (has_listed_all_) return false;
    if (last_listed_ && owner_of(page_.front()) <= *last_listed_)
      throw Error(ErrorCode::malformed, "the server lists consents out of order");
    last_listed_ = owner_of(page_.back());
    return true;
  }

  // True if she has a registrar's consent.
  bool compare_owner(const std::vector<Task>& rows, const std::vector<StoredConsent>& stored) {
    std::vector<bool> is_stored(rows.size());
    bool has_any = false;
    bool loses = false;
    for (const StoredConsent& each : stored) {
      const ConsentTerms& terms = each.consent.terms();
      const auto row = static_cast<size_t>(std::ranges::find(rows, terms, &Task::terms) - rows.begin());
      has_any |= terms.giver == Giver::registrar;
      if (terms.giver == Giver::registrar && (row == rows.size() || is_stored[row])) {
        tasks_.add(Task{Action::end, each}.bytes());
        ++report.ended;
        loses |= !has_expired(terms) && std::ranges::none_of(rows, [&terms](const Task& other) {
          return covers(other.terms(), terms);
        });
        continue;
      }
      if (terms.giver == Giver::registrar) {
        is_stored[row] = true;
        ++report.kept;
        if (std::ranges::count(each.is_in_force, false) != 0) note_outranked(rows[row]);
      }
      if (!each.without_keys.empty()) tasks_.add(Task{Action::add_keys, each}.bytes());
    }
    for (size_t row = 0; row < rows.size(); ++row) {
      if (is_stored[row]) continue;
      tasks_.add(rows[row].bytes());
      ++report.granted;
    }
    report.owners_losing += loses ? 1 : 0;
    return has_any;
  }

  static void note(const Task& row, uint64_t& count, size_t& first_line) {
    if (count++ == 0 || row.line < first_line) first_line = row.line;
  }

  void note_outranked(const Task& row) { note(row, report.outranked, report.first_outranked_line); }

  void carry_out(const std::vector<Task>& batch) {
    std::vector<Step> steps;
    std::vector<StoredConsent> lacking;
    for (const Task& task : batch) {
      if (task.action == Action::end) steps.emplace_back(step::End{task.terms().recipient, task.stored.id});
      if (task.action == Action::grant) steps.emplace_back(step::Grant{task.identity, task.stored.consent});
      if (task.action == Action::add_keys) lacking.push_back(task.stored);
    }
    const ConsentReply reply = steps.empty() ? ConsentReply() : channel_.send(steps);
    const std::vector<StoredConsent>& shown = reply.consents;
    for (const Task& task : batch) {
      if (task.action != Action::grant) continue;
      const auto stored = std::ranges::find_if(
          shown, [&task](const StoredConsent& each) { return each.consent.terms() == task.terms(); });
      if (std::ranges::count(reply.barred, task.terms().recipient) != 0) {
        note(task, report.barred, report.first_barred_line);
      } else if (stored == shown.end() || std::ranges::count(stored->is_in_force, false) != 0) {
        note_outranked(task);
      }
      if (stored == shown.end()) {
        --report.granted;
      } else {
        lacking.push_back(*stored);
      }
    }
    report.capsules_keyed +=
        channel_.add_keys(lacking, [&](const Consent& consent) { return vouch(consent, batch); });
  }

  // The server's word is not enough: terms must be on the list, or carry the owner's MAC.
  std::optional<Tester> vouch(const Consent& consent, const std::vector<Task>& batch) {
    const auto is_it = [&consent](const Task& task) {
      return task.action != Action::end && task.terms() == consent.terms();
    };
    if (std::ranges::none_of(batch, is_it)) return std::nullopt;
    Tester owner = registrar_->tester(consent.terms().recipient);
    if (consent.terms().giver == Giver::registrar || consent.is_signed_by(owner)) return owner;
    ++report.unverified;
    return std::nullopt;
  }

  const Registrar* registrar_;
  ConsentChannel channel_;
  SortedSpool tasks_;
  std::deque<StoredConsent> page_;  // it holds all of an owner's, or none
  std::optional<RecipientId> last_listed_;
  bool has_listed_all_ = false;
};

}  // namespace

SyncReport sync_consents(ConsentServer& server, const Registrar& registrar, std::string_view role,
                         const std::function<std::optional<SignedForm>()>& next, const SyncOptions& options) {
  SortedSpool list;
  bool is_empty = true;
  while (const std::optional<SignedForm> form = next()) {
    list.add(task_of(*form, registrar.params(), role).bytes());
    is_empty = false;
  }
  Sync sync(server, registrar, role);
  const uint64_t owners = sync.compare(list);
  if (options.is_dry_run) return sync.report;
  const uint64_t losing = sync.report.owners_losing;
  if (losing > options.most_withdrawals.value_or(is_empty ? 0 : std::max<uint64_t>(owners / 10, 2))) {
    throw Error(ErrorCode::invalid_argument,
                "the list would withdraw consent from " + std::to_string(losing) + " of " +
                    std::to_string(owners) +
                    " owners, so it may be old or cut short, and nothing was changed. If it is right, give "
                    "--allow-withdrawals " +
                    std::to_string(losing));
  }
  sync.carry_out();
  return sync.report;
}

}  // namespace ibeet::client
