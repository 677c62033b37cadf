// A limited consent names scopes and years. The server gets only the keys of those, for each of the owner's
// capsules, and never her trapdoor. So a consent and its keys are two things: a new capsule has no keys yet.
#pragma once

#include <chrono>

#include "ibeet/tester.h"

namespace ibeet {

inline constexpr size_t kMaxConsentScopes = 255;
inline constexpr size_t kMaxConsentYears = 255;
inline constexpr size_t kMaxKeysOfCapsule = 4096;  // scopes times years

using Instant = std::chrono::sys_time<std::chrono::microseconds>;

enum class Giver : uint8_t { owner = 1, registrar = 2 };

struct ConsentTerms {
  bool operator==(const ConsentTerms&) const = default;

  // A consent has one part for each scope, which can be withdrawn alone. With no scopes it has one part.
  size_t parts() const { return std::max<size_t>(scopes.size(), 1); }
  // Of one part's keys for one capsule.
  size_t keys_size() const { return std::max<size_t>(years.size(), 1) * sizeof(Secret32); }

  RecipientId recipient{};
  std::string role;
  std::vector<std::string> scopes{};  // with none, all of her values, with a label or without
  std::vector<Period> years{};        // with none, all periods, and values that have none
  std::optional<Instant> until = std::nullopt;
  Giver giver = Giver::owner;
  std::optional<std::chrono::sys_days> signed_on = std::nullopt;  // the date on a registrar's form
  bool is_standing = false;  // the server has her Type-1 trapdoor, and it alone enforces the limits
};

// "2019 2023-2025", with spaces or commas between. Throws invalid_argument.
std::vector<Period> parse_years(std::string_view text);
std::string describe_years(std::span<const Period> years);

// It holds no secret.
class Consent : public PublicObject<Consent, Kind::consent> {
 public:
  // Folds and sorts the scopes, and sorts the years. An owner's consent that is to get keys later needs her
  // `signer`. Throws invalid_argument for years without scopes, and too_large over a limit.
  static Consent create(ConsentTerms terms, const Tester* signer = nullptr);
  static Consent from_bytes(ByteView bytes);

  const ConsentTerms& terms() const { return terms_; }
  // Whether the owner gave these very terms. A server cannot widen them.
  bool is_signed_by(const Tester& owner) const;

 private:
  Consent() = default;
  ConsentTerms terms_;
};

// K_1 if there are no scopes; else the scope's K_scope, or its K_period for each of the years.
SecretBytes keys_of_part(const ConsentTerms& terms, size_t part, const TagReader& capsule);
// The reverse, for a consent with scopes, and for one without. They throw malformed for a wrong size.
std::vector<LabelKey> label_keys_in(const ConsentTerms& terms, size_t part, ByteView keys);
TagReader reader_in(const CapsuleId& capsule, ByteView keys);

}  // namespace ibeet
