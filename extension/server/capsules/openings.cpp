#include "server/capsules/openings.h"

#include "glue/once.h"
#include "glue/tables.h"

namespace ibeet::pg {

std::optional<Tester> prepare_trapdoor(ByteView trapdoor) {
  try {
    return Tester(Trapdoor::from_bytes(trapdoor));
  } catch (const Error& error) {
    if (error.code() == ErrorCode::system) throw;
    return std::nullopt;
  }
}

const std::optional<TagReader>* Openings::open(const OpeningId& id, CiphertextView ciphertext,
                                               const std::function<ByteView()>& trapdoor,
                                               const Capsule* capsule) {
  std::optional<Capsule> found;
  if (capsule == nullptr) {
    found = find_capsule(ciphertext);
    if (!found) return nullptr;  // not remembered: the transaction may yet store it
    capsule = &*found;
  }
  const std::optional<Tester>* tester = testers_.find(id.key);
  if (tester == nullptr) {
    const ByteView bytes = trapdoor();
    tester = &testers_.put(id.key, prepare_trapdoor(bytes), 3 * bytes.size());  // its size when unpacked
  }
  return &readers_.put(id, *tester ? (*tester)->try_open(*capsule) : std::nullopt);
}

std::optional<RecipientId> Openings::owner(CiphertextView ciphertext, std::optional<Capsule>& capsule) {
  const CapsuleSource source(ciphertext);
  if (const RecipientId* known = owners_.find(source)) return *known;
  capsule = find_capsule(ciphertext);
  if (!capsule) return std::nullopt;
  return owners_.put(source, capsule->recipient());
}

void Openings::explain_failure(CiphertextView ciphertext, KeyDatum& trapdoor) {
  Tester(Trapdoor::from_bytes(trapdoor.bytes())).open(require_capsule(ciphertext)).tag(ciphertext);
  throw Error(ErrorCode::system, "a tag opened on the second try only");
}

void warn_of_missing(const CapsuleId& id) {
  static OnceInAStatement warning;
  if (!warning.is_due()) return;
  warn({kMissingCapsuleState, "capsule " + to_hex(id) + " is not in this database",
        "Values without their capsule have no tag, so counts may be short."});
}

}  // namespace ibeet::pg
