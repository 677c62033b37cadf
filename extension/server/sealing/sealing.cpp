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
  std::optional<BulkEncryptor> bulk;
};

const CapsuleWriter& sealer_for(const Row& row) {
  KeyDatum study(row["study"]);
  auto& sealers = TransactionLocal<Prepared>::get().sealers;
  if (const auto known = sealers.find(study.fingerprint()); known != sealers.end()) return known->second;
  return sealers.emplace(study.fingerprint(), Study::from_bytes(study.bytes()).sealer().new_capsule())
      .first->second;
}

}  // namespace

std::optional<CapsuleKeys> seal_of(const NameData& role) {
  const CapsuleWriter* sealer = nullptr;
  scan(kStudies, HeldSnapshot::latest(), {role}, [&sealer](const Row& study) {
    sealer = &sealer_for(study);
    return false;
  });
  if (sealer == nullptr) return std::nullopt;
  const CapsuleKeys keys = sealer->keys();
  // Each time, since a rollback to a savepoint may have taken it away.
  if (const Capsule& capsule = sealer->capsule(); !has_row(kSeals, SnapshotSelf, {capsule.id()})) {
    static TableChange insert("seals",
                              "INSERT INTO ibeet_data.seals (id, role, capsule) VALUES ($1, $2, $3)");
    insert.run({capsule.id(), role, capsule.bytes()});
  }
  return keys;
}

ByteView seal(const CapsuleKeys& seal, ByteView secret) {
  std::optional<BulkEncryptor>& bulk = TransactionLocal<Prepared>::get().bulk;
  return varlena_bytes(make_varlena((bulk ? *bulk : bulk.emplace()).encrypt(seal, secret).bytes()));
}

Unsealer::Unsealer(const Row& study, const StudyKey& key)
    : decryptor_(object_of<Study>(study["study"]).unsealer(key)), seals_(cache_budget() / 16) {}

SecretBytes Unsealer::unseal(Datum sealed, Snapshot snapshot) {
  const CiphertextView ciphertext = ciphertext_of(sealed);
  return reader_of(ciphertext.capsule_id(), snapshot).decrypt(ciphertext);
}

const CapsuleReader& Unsealer::reader_of(const CapsuleId& seal, Snapshot snapshot) {
  const CapsuleReader* reader = seals_.find(seal);
  if (reader != nullptr) return *reader;
  scan(kSeals, snapshot, {seal}, [&](const Row& row) {
    reader = &seals_.put(seal, decryptor_.open(object_of<Capsule>(row["capsule"])));
    return false;
  });
  if (reader != nullptr) return *reader;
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
