// Values under another tag key than their column's, or spelled as another type, would equal none of its own.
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

enum class Mismatch { none, needs_tag_key, needs_no_tag_key, other_tag_key, other_type };

// None if values written with these options may equal some of those described.
Mismatch mismatch(std::span<const ValueDescription> stored, const EncryptOptions& options);

}  // namespace ibeet::client
