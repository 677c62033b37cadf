// The record of access: a line in the server's log for each statement that asked for tags under consent.
//
// The switch is the newest of its entries in the journal, and not a setting: until the library is loaded, a
// connection's options can displace a setting's value from postgresql.conf.
#pragma once

#include "server/consent/grantees.h"

namespace ibeet::pg {

// What one role's consents give a statement.
class AccessRecord {
 public:
  // Empty if the record is off, or none of the grantees has a consent to use.
  static std::optional<AccessRecord> of(std::span<const Grantee> grantees, Snapshot snapshot);

  // Before each value, so that an error cannot lose the statement.
  void begin();
  static void count_tag();

 private:
  std::vector<NameData> studies_;
  NameData user_{};
  NameData database_{};
  uint64_t noted_in_line_ = 0;
};

void install_access_record();

}  // namespace ibeet::pg
