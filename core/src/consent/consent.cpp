#include "ibeet/consent.h"

#include "consent/wire.h"
#include "primitives/constant_time.h"
#include "primitives/hash.h"

namespace ibeet {
namespace {

using Mac = std::array<uint8_t, 16>;
using std::chrono::sys_days;

// The years 1 to 9999.
constexpr sys_days kFirstDay{std::chrono::year{1} / 1 / 1};
constexpr sys_days kDayAfterLast{std::chrono::year{10000} / 1 / 1};

template <class T>
void sort_unique(std::vector<T>& values) {
  std::ranges::sort(values);
  values.erase(std::unique(values.begin(), values.end()), values.end());
}

void require(bool holds, const char* otherwise, ErrorCode code = ErrorCode::invalid_argument) {
  if (!holds) throw Error(code, otherwise);
}

ConsentTerms normalized(ConsentTerms terms) {
  for (std::string& scope : terms.scopes) scope = label_scope_name(scope);
  sort_unique(terms.scopes);
  sort_unique(terms.years);
  require(is_role_name(terms.role), "a consent needs a role");
  require(terms.years.empty() || (terms.years.front() != kNoPeriod && terms.years.back() <= kMaxPeriod),
          "a year must be from 1 to 9999");
  require(terms.years.empty() || !terms.scopes.empty(), "a consent that names years must name its scopes");
  require(terms.scopes.size() <= kMaxConsentScopes && terms.years.size() <= kMaxConsentYears &&
              terms.scopes.size() * terms.years.size() <= kMaxKeysOfCapsule,
          "a consent has at most 255 scopes, 255 years, and 4,096 pairs of them", ErrorCode::too_large);
  require(!terms.until || (*terms.until >= kFirstDay && *terms.until < kDayAfterLast),
          "an expiry must be in the years 1 to 9999");
  require(!terms.signed_on || (*terms.signed_on >= kFirstDay && *terms.signed_on < kDayAfterLast),
          "a form must be signed in the years 1 to 9999");
  require(
      terms.giver == Giver::owner ? !terms.signed_on : terms.giver == Giver::registrar && !terms.is_standing,
      "only a registrar's consent has a form, and only an owner's can be standing");
  return terms;
}

SecretBytes encode(const ConsentTerms& terms) {
  WireWriter out;
  out.add(terms.recipient);
  out.add_sized<uint8_t>(bytes_of(terms.role));
  out.add_number(terms.giver);
  out.add_number<uint8_t>(terms.is_standing ? 1 : 0);
  out.add_number<uint8_t>(terms.until ? 1 : 0);
  if (terms.until) out.add_number<int64_t>(terms.until->time_since_epoch().count());
  out.add_number<uint8_t>(terms.signed_on ? 1 : 0);
  if (terms.signed_on) out.add_number(static_cast<int32_t>(terms.signed_on->time_since_epoch().count()));
  out.add_count<uint8_t>(terms.scopes.size());
  for (const std::string& scope : terms.scopes) out.add_sized<uint8_t>(bytes_of(scope));
  out.add_count<uint8_t>(terms.years.size());
  for (const Period year : terms.years) out.add_number(year);
  return out.bytes();
}

ConsentTerms decode(WireReader& in) {
  ConsentTerms terms{in.take<RecipientId>(), std::string(text_of(in.take_sized<uint8_t>()))};
  terms.giver = in.take<Giver>();
  terms.is_standing = in.take_flag();
  if (in.take_flag()) terms.until = Instant(std::chrono::microseconds(in.take<int64_t>()));
  if (in.take_flag()) terms.signed_on = sys_days(std::chrono::days(in.take<int32_t>()));
  terms.scopes.resize(in.take<uint8_t>());
  for (std::string& scope : terms.scopes) scope = text_of(in.take_sized<uint8_t>());
  terms.years.resize(in.take<uint8_t>());
  for (Period& year : terms.years) year = in.take<Period>();
  return terms;
}

bool is_normal(const ConsentTerms& terms) try { return normalized(terms) == terms; } catch (const Error&) {
  return false;
}

// The fields state their own sizes, so no input is a prefix of another.
Mac mac_of(ByteView fields, const Tester& owner) {
  return array_at<sizeof(Mac)>(Hash(Domain::consent_mac).add(owner.consent_key()).add(fields).secret(), 0);
}

Secret32 key_at(ByteView keys, size_t index, size_t count) {
  require(keys.size() == count * sizeof(Secret32), "a consent's keys have the wrong size",
          ErrorCode::malformed);
  Secret32 key;
  std::ranges::copy(keys.subspan(index * key.size(), key.size()), key.begin());
  return key;
}

std::vector<Period> periods_of(const ConsentTerms& terms) {
  return terms.years.empty() ? std::vector{kNoPeriod} : terms.years;
}

}  // namespace

Consent Consent::create(ConsentTerms terms, const Tester* signer) {
  Consent consent;
  consent.terms_ = normalized(std::move(terms));
  const SecretBytes fields = encode(consent.terms_);
  const Mac mac = signer != nullptr ? mac_of(fields, *signer) : Mac{};
  ct::declassify(mac);  // it is there to be shown
  consent.bytes_ = assemble<Bytes>(make_header(kKind, kNoSuite), {fields, mac});
  return consent;
}

Consent Consent::from_bytes(ByteView bytes) {
  WireReader in = WireReader::of_object(kKind, bytes);
  Consent consent;
  consent.terms_ = decode(in);
  in.take<Mac>();
  in.finish();
  in.require(is_normal(consent.terms_), "its terms are out of range or out of order");
  consent.bytes_.assign(bytes.begin(), bytes.end());
  return consent;
}

bool Consent::is_signed_by(const Tester& owner) const {
  const ByteView mac = bytes().last(sizeof(Mac) + checksum_size(kKind)).first(sizeof(Mac));
  return terms_.giver == Giver::owner && owner.recipient() == terms_.recipient &&
         ct::equal(mac_of(encode(terms_), owner), mac);
}

SecretBytes keys_of_part(const ConsentTerms& terms, size_t part, const TagReader& capsule) {
  WireWriter out;
  if (terms.scopes.empty()) {
    out.add(capsule.expose_secret_key());
    return out.bytes();
  }
  const ScopeId scope = scope_id(terms.scopes.at(part));
  for (const Period period : periods_of(terms)) out.add(capsule.label_key(scope, period).key);
  return out.bytes();
}

std::vector<LabelKey> label_keys_in(const ConsentTerms& terms, size_t part, ByteView keys) {
  const ScopeId scope = scope_id(terms.scopes.at(part));
  const std::vector<Period> periods = periods_of(terms);
  std::vector<LabelKey> result;
  result.reserve(periods.size());
  for (size_t i = 0; i < periods.size(); ++i)
    result.push_back({scope, periods[i], key_at(keys, i, periods.size())});
  return result;
}

TagReader reader_in(const CapsuleId& capsule, ByteView keys) {
  return TagReader::from_secret_key(capsule, key_at(keys, 0, 1));
}

}  // namespace ibeet
