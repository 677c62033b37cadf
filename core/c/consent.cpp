// An owner's limited consents, over the caller's way to the server.
#include "boundary.h"
#include "ibeet/consent_client.h"

using namespace ibeet;
using namespace ibeet::c;

// Each entry points into its storage, so neither may be copied.
struct ibeet_consents {
  struct Storage {
    std::vector<std::string> names;
    std::vector<ibeet_bytes> scopes;
    std::vector<uint32_t> years;
    int64_t until = 0;
  };

  std::vector<Storage> storage;
  std::vector<ibeet_consent> entries;
};

namespace {

ibeet_bytes lent(ByteView bytes) { return {bytes.data(), bytes.size()}; }

class CallersServer : public ConsentServer {
 public:
  explicit CallersServer(const ibeet_server* server) : server_(server) {
    if (server == nullptr || server->challenge == nullptr || server->request == nullptr ||
        server->get_capsule == nullptr) {
      throw Error(ErrorCode::invalid_argument, "the server, or one of its callbacks, is NULL");
    }
  }

  Capsule challenge(const Params& params, std::optional<std::string_view> identity,
                    const RequestDigest& request) override {
    return Capsule::from_bytes(call("ibeet_challenge", server_->challenge, params.bytes(),
                                    bytes_of(identity.value_or("")), request));
  }

  Bytes submit(const ConsentRequest& request, const Answer& answer) override {
    const ByteView reply = call("ibeet_request", server_->request, request.expose_secret_bytes(), answer);
    return {reply.begin(), reply.end()};
  }

  std::vector<Capsule> capsules(std::span<const CapsuleId> ids) override {
    std::vector<Capsule> found;
    for (const CapsuleId& id : ids) {
      const ByteView bytes = call("ibeet_get_capsule", server_->get_capsule, id);
      if (!bytes.empty()) found.push_back(Capsule::from_bytes(bytes));
    }
    return found;
  }

 private:
  template <class Callback, class... Arguments>
  ByteView call(const char* function, Callback callback, const Arguments&... arguments) const {
    ibeet_bytes result{};
    if (callback(server_->context, lent(arguments)..., &result) != 0)
      throw CallbackFailure(std::string("the callback for ") + function + " failed");
    return view(result);
  }

  const ibeet_server* server_;
};

template <class Item>
std::span<const Item> array_of(const Item* items, size_t count) {
  if (items == nullptr && count != 0) throw Error(ErrorCode::invalid_argument, "an array is NULL");
  return {items, count};
}

std::vector<std::string> names_of(const ibeet_bytes* scopes, size_t count) {
  std::vector<std::string> names;
  for (const ibeet_bytes name : array_of(scopes, count)) names.emplace_back(text_of(view(name)));
  return names;
}

ConsentLimits limits_of(const ibeet_limits* given) {
  if (given == nullptr) throw Error(ErrorCode::invalid_argument, "the limits are NULL");
  if ((given->flags & ~uint32_t{IBEET_STANDING}) != 0)
    throw Error(ErrorCode::invalid_argument, "the limits have an unknown flag");
  ConsentLimits limits{.scopes = names_of(given->scopes, given->scope_count),
                       .is_standing = given->flags != 0};
  for (const uint32_t year : array_of(given->years, given->year_count))
    limits.years.push_back(checked_period(year));
  if (given->until != nullptr) limits.until = Instant(std::chrono::microseconds(*given->until));
  return limits;
}

ibeet_consent entry_of(const StoredConsent& stored, const Tester& owner, ibeet_consents::Storage& storage) {
  const ConsentTerms& terms = stored.consent.terms();
  for (size_t part = 0; part < terms.scopes.size(); ++part) {
    if (stored.is_in_force[part]) storage.names.push_back(terms.scopes[part]);
  }
  for (const std::string& name : storage.names) storage.scopes.push_back(lent(bytes_of(name)));
  storage.years.assign(terms.years.begin(), terms.years.end());
  storage.until = terms.until.value_or(Instant()).time_since_epoch().count();
  return {{storage.scopes.data(), storage.scopes.size(), storage.years.data(), storage.years.size(),
           terms.until ? &storage.until : nullptr, terms.is_standing ? uint32_t{IBEET_STANDING} : 0},
          static_cast<uint32_t>(terms.giver),
          stored.consent.is_signed_by(owner) ? 1U : 0U,
          static_cast<uint32_t>(stored.without_keys.size())};
}

// Runs `work` with her consents, which gives a count.
template <class Work>
ibeet_error* count_with(const ibeet_server* server, ibeet_bytes secret_key, ibeet_bytes role, uint64_t* count,
                        const Work& work) noexcept try {
  if (count != nullptr) *count = 0;
  CallersServer callers(server);
  const uint64_t counted = work(OwnersConsents(callers, object<SecretKey>(secret_key), text_of(view(role))));
  if (count != nullptr) *count = counted;
  return nullptr;
} catch (...) {
  return current_error();
}

}  // namespace

ibeet_error* ibeet_consent_grant(const ibeet_server* server, ibeet_bytes secret_key, ibeet_bytes role,
                                 const ibeet_limits* limits, uint64_t* capsules) {
  return count_with(server, secret_key, role, capsules,
                    [&](const OwnersConsents& hers) { return hers.grant(limits_of(limits)); });
}

ibeet_error* ibeet_consent_withdraw(const ibeet_server* server, ibeet_bytes secret_key, ibeet_bytes role,
                                    const ibeet_bytes* scopes, size_t scope_count, uint64_t* ended) {
  return count_with(server, secret_key, role, ended, [&](const OwnersConsents& hers) {
    return hers.withdraw(names_of(scopes, scope_count)).ended;
  });
}

ibeet_error* ibeet_consent_list(const ibeet_server* server, ibeet_bytes secret_key, ibeet_bytes role,
                                ibeet_consents** consents) {
  return give(consents, [&] {
    CallersServer callers(server);
    const auto key = object<SecretKey>(secret_key);
    const Tester owner(trapdoor1(key));
    const std::vector<StoredConsent> stored = OwnersConsents(callers, key, text_of(view(role))).list();
    auto list = std::make_unique<ibeet_consents>();
    list->storage.resize(stored.size());
    for (size_t i = 0; i < stored.size(); ++i)
      list->entries.push_back(entry_of(stored[i], owner, list->storage[i]));
    return list;
  });
}

const ibeet_consent* ibeet_consents_at(const ibeet_consents* consents, size_t index) {
  return consents != nullptr && index < consents->entries.size() ? &consents->entries[index] : nullptr;
}

void ibeet_consents_free(ibeet_consents* consents) { delete consents; }
