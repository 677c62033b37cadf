// Values under another tag key than their column's, or spelled as another type, would equal none of its own.
// Under another label, they would fall under other consents.
#pragma once

#include "ibeet/client/database.h"
#include "ibeet/encryptor.h"

namespace ibeet::client {

// How some stored values were written.
struct ValueDescription {
  bool has_keyed_tag;
  std::optional<TagKeyId> tag_key_id;  // release 1.0 did not record it
  std::string type;                    // empty if unknown
  unsigned bucket_bits;
};

// From a column's first and last values. The role needs INSERT or SELECT; for a view or a foreign table,
// SELECT.
std::vector<ValueDescription> describe_column(const Database& database, const TableName& table,
                                              std::string_view column);

enum class Mismatch {
  none,
  needs_tag_key,
  needs_no_tag_key,
  other_tag_key,
  other_type,
  needs_label,
  needs_no_label,
  other_scope
};

// None if values written with these options may equal some of those described.
Mismatch mismatch(std::span<const ValueDescription> stored, const EncryptOptions& options);

// The scopes in the labels of the same values, with an empty one for those that have none. Until the
// extension is at release 1.2, it finds none.
std::vector<std::optional<ScopeId>> column_scopes(const Database& database, const TableName& table,
                                                  std::string_view column);
// None if there are no scopes, or the options' is among them.
Mismatch scope_mismatch(std::span<const std::optional<ScopeId>> stored, const EncryptOptions& options);

}  // namespace ibeet::client
