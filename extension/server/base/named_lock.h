#pragma once

#include "glue/tables.h"

namespace ibeet::pg {

// A lock on a name within one of our tables, such as a role's. It lasts until `release`, or the transaction's
// end. Only a hash of the name shows in pg_locks.
class NamedLock {
 public:
  NamedLock(const char* table, ByteView name, LOCKMODE mode) : mode_(mode) {
    const Oid relation = data_relation(table);
    SET_LOCKTAG_OBJECT(tag_, MyDatabaseId, relation, hash_bytes(name.data(), static_cast<int>(name.size())),
                       0);
  }
  NamedLock(const char* table, const NameData& role, LOCKMODE mode)
      : NamedLock(table, bytes_of(NameStr(role)), mode) {}

  void take() const {
    call([this] { return LockAcquire(&tag_, mode_, false, false); });
  }
  bool try_take() const {
    return call([this] { return LockAcquire(&tag_, mode_, false, true); }) != LOCKACQUIRE_NOT_AVAIL;
  }
  // Until those who hold it now, in a mode that conflicts with this one, have ended. It holds nobody up.
  void await_holders() const {
    call([this] { WaitForLockers(tag_, mode_, false); });
  }
  void release() const {
    call([this] { return LockRelease(&tag_, mode_, false); });
  }

 private:
  LOCKTAG tag_{};
  LOCKMODE mode_;
};

}  // namespace ibeet::pg
