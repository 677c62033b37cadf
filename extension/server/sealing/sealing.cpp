#include "server/sealing/sealing.h"

#include "glue/transaction_local.h"
#include "server/base/settings.h"
#include "server/base/table_change.h"

namespace ibeet::pg {
namespace {

// By the study's fingerprint.
struct Prepared {
  std::map<Fingerprint, CapsuleWriter> sealers;
  std::map<Fingerprint, std::shared_ptr<Unsealer>> unsealers;
};

const CapsuleWriter& sealer_for(const Row& row) {
  KeyDatum study(row["study"]);
  auto& sealers = TransactionLocal<Prepared>::get().sealers;
  if (const auto known = sealers.find(study.fingerprint()); known != sealers.end()) return known->second;
  return sealers.emplace(study.fingerprint(), Study::from_bytes(study.bytes()).sealer().new_capsule())
      .first->second;
}

}  // namespace

void lock_study(const NameData& role, LOCKMODE mode) {
  const Oid studies = data_relation(kStudies.table);
  call([&] {
    LockDatabaseObject(
        studies,
        hash_bytes(reinterpret_cast<const uint8_t*>(NameStr(role)), static_cast<int>(strlen(NameStr(role)))),
        0, mode);
  });
}

std::optional<Ciphertext> seal(const NameData& role, ByteView trapdoor) {
  std::optional<CapsuleWriter> sealer;
  scan(kStudies, HeldSnapshot::latest(), {role}, [&sealer](const Row& study) {
    sealer = sealer_for(study);
    return false;
  });
  if (!sealer) return std::nullopt;
  // Each time, since a rollback to a savepoint may have taken it away.
  if (const Capsule& capsule = sealer->capsule(); !has_row(kSeals, SnapshotSelf, {capsule.id()})) {
    static TableChange insert("seals",
                              "INSERT INTO ibeet_data.seals (id, role, capsule) VALUES ($1, $2, $3)");
    insert.run({capsule.id(), role, capsule.bytes()});
  }
  return sealer->encrypt(trapdoor);
}

Unsealer::Unsealer(const Row& study, const StudyKey& key)
    : decryptor_(object_of<Study>(study["study"]).unsealer(key)), seals_(cache_budget() / 16) {}

SecretBytes Unsealer::unseal(Datum sealed, Snapshot snapshot) {
  const CiphertextView ciphertext = ciphertext_of(sealed);
  const CapsuleReader* reader = seals_.find(ciphertext.capsule_id());
  if (reader != nullptr) return reader->decrypt(ciphertext);
  scan(kSeals, snapshot, {ciphertext.capsule_id()}, [&](const Row& seal) {
    reader = &seals_.put(ciphertext.capsule_id(), decryptor_.open(object_of<Capsule>(seal["capsule"])));
    return false;
  });
  if (reader != nullptr) return reader->decrypt(ciphertext);
  throw SqlError{kMissingCapsuleState, "a sealed consent lacks its row in ibeet_data.seals",
                 "Whatever copies consents must copy all tables of schema ibeet_data."};
}

std::shared_ptr<Unsealer> unsealer_for(const NameData& role, const StudyKey& key, Snapshot snapshot) {
  std::shared_ptr<Unsealer> unsealer;
  scan(kStudies, snapshot, {role}, [&](const Row& study) {
    std::shared_ptr<Unsealer>& known =
        TransactionLocal<Prepared>::get().unsealers[KeyDatum(study["study"]).fingerprint()];
    if (!known) known = std::make_shared<Unsealer>(study, key);
    unsealer = known;
    return false;
  });
  if (!unsealer) throw SqlError{ERRCODE_INTERNAL_ERROR, "a study vanished from a snapshot"};
  return unsealer;
}

}  // namespace ibeet::pg
