// Re-encrypts a column in short transactions, beside live writers. It keeps no record of its progress: each
// value shows whether it is done, so after any interruption the same call finishes the job.
#pragma once

#include <chrono>
#include <functional>
#include <map>

#include "ibeet/client/database.h"
#include "ibeet/client/types.h"

namespace ibeet::client {

// What a rotation is about to re-encrypt.
struct RotationPlan {
  struct Move {
    uint64_t values = 0;
    std::string first_destination;
    bool has_other_destinations = false;
  };

  std::map<std::string, Move> by_identity;  // today's
  uint64_t values = 0;
  // Anyone can write a value with an unkeyed tag. Keying it tells its writer the keyed tag of a guess.
  uint64_t newly_keyed = 0;
  // In a declared table, rows get an owner whose dates a writer would shift by another amount.
  bool moves_shifted_dates = false;
  // Owners who would share a new identity with another, who may have it already, and those identities.
  uint64_t merged_owners = 0;
  uint64_t shared_identities = 0;
};

// What is not named stays as each value has it, and so do its form, label and padded size.
struct Rotation {
  TableName table;
  std::string column;

  std::optional<Params> params;
  std::optional<std::string> identity;
  std::optional<std::string> identity_column;  // its text is each row's new identity

  // Today's. Keyed tags are verified with it, and stay under it unless one of the next two is set.
  std::optional<TagKey> tag_key;
  std::optional<TagKey> new_tag_key;
  bool drop_tag_key = false;

  size_t batch_rows = 1000;
  // Gives up on busy rows when their number has not fallen for this long.
  std::chrono::milliseconds patience = std::chrono::seconds(30);
  std::function<void(uint64_t rotated)> on_progress;

  // Takes the values of OWNER/SCOPE or, if the keys lack that identity, of OWNER. They go to this scope of
  // their new identity.
  std::optional<std::string> scope = std::nullopt;
  // Without it, see RingScopes: a value of one of several scopes keeps its identity, or is left.
  bool crosses_scopes = false;
  // No more values than this are re-encrypted, whatever the server shows meanwhile. More are an Error.
  std::optional<uint64_t> most_values = std::nullopt;
  // Called before anything changes, at the cost of reading the column once more. False ends the rotation.
  std::function<bool(const RotationPlan&)> on_plan = nullptr;

  // Shared values get this key's capsules.
  std::optional<WriterKey> writer_key = std::nullopt;
  // Brings all values of an identity, inline ones too, under one capsule: the writer key's, or one that
  // follows from the owner's secret key. It changes no identity or authority.
  bool repacks = false;

  // Labels the values with the scope of this name, and makes them shared. One that is labelled with another
  // scope is left, unless `crosses_scopes`.
  std::optional<std::string> label = std::nullopt;
  // With a label. Without either, a value keeps the period that it has, if any.
  std::optional<Period> period = std::nullopt;
  std::optional<std::string> period_column = std::nullopt;  // of dates or timestamps; NULL gives no period
  // With a label, lets the values of OWNER/SCOPE go to OWNER, where any consent for all her values covers
  // them.
  std::vector<std::string> dropped_scopes = {};

  // Without it, giving several owners in a declared table one identity is an Error.
  bool merges_owners = false;
};

// Why a value was left as it is.
enum class Obstacle {
  no_key,
  missing_capsule,
  forged,
  other_tag_key,    // its tag is under neither tag key
  needs_tag_key,    // its tag is keyed, and the rotation does not say what becomes of that
  no_identity,      // its row's identity column is NULL, or no valid identity
  busy,             // its row stayed locked, or writers keep adding values of the old kind
  other_scope,      // it would leave its scope unasked
  scoped_identity,  // it is to be labelled, but its identity has a scope that is not among the dropped ones
  no_period,        // its row's date is in no year from 1 to 9999
};

struct RotationReport {
  struct Left {
    uint64_t count = 0;
    std::string first_table;  // as SQL spells it; a partition's own name
    std::string first_ctid;
  };

  uint64_t rotated = 0;  // by this call
  // The rest describes the whole column in one snapshot, taken last.
  uint64_t done = 0;
  uint64_t tag_key_unchecked = 0;  // of the done: keyed, but no secret key was at hand to see under which key
  std::map<Obstacle, Left> left;
  // A load or a Writer has yet to commit values of the old kind. Then `left` has `busy`, if only with 0.
  bool has_open_writer = false;
};

// The connection must have no open transaction. The role needs SELECT and UPDATE on the table, and must
// own a declared one whose tag key, scope or authority changes.
RotationReport rotate(pqxx::connection& connection, std::vector<SecretKey> keys, const Rotation& rotation);

}  // namespace ibeet::client
