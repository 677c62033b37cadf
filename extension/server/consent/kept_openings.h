// Kept openings spare a study's queries the lattice work of capsules. They grant nothing: each use checks the
// consent as it is at that moment, and needs the salt from that consent's row.
#pragma once

#include "server/consent/grantees.h"

namespace ibeet::pg {

inline constexpr Index kOpenings{"openings", "openings_pkey"};                       // capsule_id, role
inline constexpr Index kOpeningsOfOwner{"openings", "openings_role_recipient_idx"};  // role, recipient

// Those of a grantee that has its study key, as of one snapshot and time.
class KeptOpenings {
 public:
  KeptOpenings(const Grantee& grantee, Snapshot snapshot, TimestampTz time);

  std::optional<TagReader> find(const CapsuleId& id);

  // True once, when `find` has cost as much as `read_all` would. So neither a look-up nor a scan pays more
  // than twice what the better choice would have cost it.
  bool is_time_to_read_all();
  size_t estimated_count() const;
  // Those that are not known yet, until `visit` returns false.
  void read_all(const std::function<bool(const CapsuleId&)>& is_known,
                const std::function<bool(const CapsuleId&, const TagReader&)>& visit);

  // For a row of ibeet_data.openings, and its capsule_id. Empty if its consent has ended.
  std::optional<TagReader> reopen(const Row& opening, const CapsuleId& id);
  // Empty unless the owner has a sealed consent in force.
  std::optional<ConsentSalt> salt_of(const RecipientId& owner);

 private:
  using Salt = std::optional<Wiped<ConsentSalt>>;
  Salt salt_in_force(const Row& consent) const;

  NameData role_;
  bool has_marks_;
  Snapshot snapshot_;
  TimestampTz time_;
  OpeningKeeper keeper_;
  BoundedCache<RecipientId, Salt> salts_;
  size_t finds_ = 0;
  std::optional<size_t> finds_until_reading_all_;
};

// Those that a refresh added while their owner was revoking. They open nothing, since her salt is gone.
void erase_openings_without_consent(Snapshot snapshot);

}  // namespace ibeet::pg
