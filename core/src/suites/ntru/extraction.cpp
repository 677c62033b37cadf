#include "suites/ntru/extraction.h"

#include "ibeet/error.h"
#include "suites/ntru/encryption.h"
#include "suites/ntru/kernels.h"

namespace ibeet::ntru {
namespace {

constexpr std::string_view kReferenceFingerprint =
    "f1d1f9b0cc83dd87d6c9732188e655f4412d4d0a1a2c7786a4c13ecc8ace8b43";

// The mode is the thread's, and may change after the self-test. fegetround would miss a change to SSE's
// alone.
bool rounds_to_nearest() {
  const volatile double tiny = 0x1p-60;
  return 1 + tiny == 1 && 1 - tiny == 1;
}

void require_reference_arithmetic() {
  if (rounds_to_nearest()) {
    static const bool matches = to_hex(Sampler::arithmetic_fingerprint()) == kReferenceFingerprint;
    if (matches) return;
  }
  throw Error(
      ErrorCode::system,
      "the floating-point self-test failed: keys issued here could differ from those issued elsewhere, "
      "which would leak the master key");
}

Basis checked_basis(const Poly& h, ByteView master_key) {
  require_reference_arithmetic();
  Basis basis = read_basis(master_key);
  if (!is_good_basis(basis, h)) {
    throw Error(ErrorCode::forged, "the master key is no trapdoor for the public parameters that it carries");
  }
  if (!is_shortened(basis)) {
    throw Error(ErrorCode::forged,
                "the master key is not as Setup stored it: it would give identities second keys, which would "
                "leak it");
  }
  return basis;
}

}  // namespace

SecretBytes write_basis(const Basis& basis) {
  SecretBytes packed(kMasterKeyBytes);
  MutableBytes rest(packed);
  for (const RealPoly* part : {&basis.f, &basis.g, &basis.big_f, &basis.big_g}) {
    kernels().pack(residues_of(*part), rest.first<kPolyBytes>());
    rest = rest.subspan(kPolyBytes);
  }
  return packed;
}

Basis read_basis(ByteView master_key) {
  const auto part = [master_key](size_t index) {
    Wiped<Poly> residues;
    read_poly(master_key.subspan(index * kPolyBytes), residues);
    return lift(residues);
  };
  return {part(0), part(1), part(2), part(3)};
}

Issuer::Issuer(const Poly& h, ByteView master_key)
    : sampler_(checked_basis(h, master_key)),
      coin_key_(Hash(Domain::ntru_extraction_key).add(master_key).secret()) {
  kernels().transform(h, h_);
}

SecretBytes Issuer::key_of(const IbeIdentity& identity) const {
  require_reference_arithmetic();
  Coins coins(Hash(Domain::ntru_extraction_coins).add(coin_key_).add(identity).secret());
  const Poly t = hash_to_ring(identity);
  const Wiped<Poly> s2 = residues_of(sampler_.sample(t, coins)[1]);
  Wiped<NttPoly> transformed;
  kernels().transform(s2, transformed);
  if (!is_short_solution(h_, t, s2, transformed))
    throw Error(ErrorCode::system, "key extraction gave a wrong result");

  SecretBytes key(kPolyBytes);
  kernels().pack(s2, std::span(key).first<kPolyBytes>());
  return key;
}

SecretBytes Extractor::extract(const IbeIdentity& identity) const {
  SecretBytes key = first_.key_of(identity);
  if (key != second_.key_of(identity)) throw_two_results();
  return key;
}

}  // namespace ibeet::ntru
