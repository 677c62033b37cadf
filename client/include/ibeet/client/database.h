// The extension's functions, called in your transaction. Nothing here leaves state in the session, so it
// works through a pooler in transaction mode. The server's errors arrive as libpqxx's exceptions.
#pragma once

#include "ibeet/ciphertext.h"
#include "ibeet/keys.h"
#include "ibeet/study.h"

namespace pqxx {
class transaction_base;
}

namespace ibeet::client {

// Names as the catalog spells them, without quotes. With no schema, the search_path decides.
struct TableName {
  std::string schema;
  std::string name;
};

// It must not outlive the transaction. Making one costs a query.
class Database {
 public:
  // Finds the extension in whatever schema holds it. Throws invalid_argument if the database lacks it, or if
  // the connection's client encoding is not UTF8.
  explicit Database(pqxx::transaction_base& transaction);

  pqxx::transaction_base& transaction() const { return *transaction_; }

  // True until ALTER EXTENSION ibeet UPDATE is run on a database of release 1.0. It has no studies.
  bool needs_update() const { return needs_update_; }
  // False until it is run on one of release 1.0 or 1.1.
  bool has_limited_consent() const { return has_limited_consent_; }

  // For SQL text: one of the extension's types, functions or tables, with its schema.
  std::string qualified(std::string_view name) const;
  // For SQL text: a quoted identifier.
  std::string quoted(std::string_view identifier) const;
  std::string quoted(const TableName& table) const;
  // Reads a name as SQL would: visits, clinic.visits, "Visits 2020". The table need not exist.
  TableName parse_table_name(std::string_view sql_name) const;

  // The name that these parameters are registered under, if any.
  std::optional<std::string> authority_name(const Params& params) const;
  void add_authority(std::string_view name, const Params& params) const;

  // Store a capsule in the same transaction as its values. Writer does so for you.
  void add_capsules(std::span<const Capsule> capsules) const;
  // The same for capsules that the database may have already, as with a writer key: it sends only the others.
  void ensure_capsules(std::span<const Capsule> capsules) const;
  // Keeps stored capsules from `ibeet vacuum` until the transaction ends. False for each that must be added.
  std::vector<bool> hold_capsules(std::span<const CapsuleId> ids) const;
  // Those that exist, in any order.
  std::vector<Capsule> get_capsules(std::span<const CapsuleId> ids) const;

  // Lets `role` see tags through ibeet_granted_tag. `valid_until` is any timestamptz text; granting again
  // replaces it. The trapdoor travels as a hidden parameter, and is stored in clear unless the role has a
  // study.
  void grant(const Trapdoor& trapdoor, std::string_view role,
             std::string_view valid_until = "infinity") const;
  void grant(const ValueTrapdoor& trapdoor, std::string_view role,
             std::string_view valid_until = "infinity") const;
  // The same for many owners, in few statements.
  void grant(std::span<const Trapdoor> trapdoors, std::string_view role,
             std::string_view valid_until = "infinity") const;
  // The number of consents withdrawn. A Type-1 trapdoor also withdraws its owner's single-value consents.
  uint64_t revoke(const Trapdoor& trapdoor, std::string_view role) const;
  uint64_t revoke(const ValueTrapdoor& trapdoor, std::string_view role) const;

  bool has_study(std::string_view role) const;
  // Unseals the study's consents until the transaction ends, and returns its role.
  std::string use_study(const StudyKey& key) const;
  // These three count the consents that they seal or end. Save a new key before you commit. The last two need
  // `use_study` first, except that a superuser can close a study whose key is lost.
  uint64_t create_study(std::string_view role, const StudyKey& key) const;
  uint64_t rekey_study(std::string_view role, const StudyKey& new_key) const;
  uint64_t close_study(std::string_view role) const;
  // Keeps the openings of the capsules that the study's consents cover, which makes its queries faster. It
  // needs `use_study` first.
  struct Openings {
    uint64_t kept;  // with the added ones
    uint64_t added;
  };
  Openings refresh_study(std::string_view role) const;

 private:
  pqxx::transaction_base* transaction_;
  std::string schema_;  // quoted
  bool needs_update_ = false;
  bool has_limited_consent_ = false;
};

}  // namespace ibeet::client
