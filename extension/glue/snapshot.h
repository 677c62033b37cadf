#pragma once

#include "glue/guard.h"

namespace ibeet::pg {

// Keeps a snapshot, across subtransactions too. It must be destroyed before the transaction's end releases
// its resources: at the latest, in a transaction callback.
class HeldSnapshot {
 public:
  // All that has committed by now, whatever the isolation level. Parallel mode allows only this way to it.
  static HeldSnapshot latest() {
    return HeldSnapshot(call([] {
      InvalidateCatalogSnapshot();
      return GetNonHistoricCatalogSnapshot(InvalidOid);
    }));
  }

  explicit HeldSnapshot(Snapshot snapshot)
      : snapshot_(
            call([snapshot] { return RegisterSnapshotOnOwner(snapshot, TopTransactionResourceOwner); })) {}
  HeldSnapshot(HeldSnapshot&& other) noexcept : snapshot_(std::exchange(other.snapshot_, nullptr)) {}
  HeldSnapshot& operator=(HeldSnapshot&&) = delete;
  ~HeldSnapshot() { UnregisterSnapshotFromOwner(snapshot_, TopTransactionResourceOwner); }

  operator Snapshot() const { return snapshot_; }

 private:
  Snapshot snapshot_;
};

}  // namespace ibeet::pg
