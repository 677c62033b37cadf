#include <algorithm>

#include "draft/sources.h"
#include "input/cells/errors.h"
#include "input/cells/text.h"

namespace ibeet::draft {

void ask_for_owner(const std::string& doubt) {
  input::refuse(doubt + "; give --owner with the column that names each row's patient, and will be in clear");
}

std::vector<std::string> owner_names(const Sample& sample, bool lists_patients) {
  if (!sample.owners.empty()) return sample.owners;
  std::vector<std::string> names{"owner", "mrn", "usubjid", "pat_id", "patid", "beneficiary.reference"};
  for (const char* who : {"patient", "subject", "person", "participant"}) {
    for (const char* ending : {"", "_id", "id", ".reference"}) names.push_back(std::string(who) + ending);
  }
  if (lists_patients) names.emplace_back("id");
  return names;
}

std::string choose_owner(const Sample& sample, const std::vector<SourceColumn>& columns,
                         bool lists_patients) {
  std::vector<std::string> found;
  for (const std::string& name : owner_names(sample, lists_patients)) {
    const bool has_exact = std::ranges::count(columns, name, &SourceColumn::from) != 0;
    if (has_exact && !sample.owners.empty()) return name;
    for (const SourceColumn& column : columns) {
      if (input::is_same_name(name, column.from)) found.push_back(column.from);
    }
    if (!found.empty() && !sample.owners.empty()) break;
  }
  if (found.empty())
    ask_for_owner(sample.owners.empty() ? "no column is plainly the owner" : "no one column has that name");
  if (found.size() > 1) ask_for_owner("\"" + found[0] + "\" or \"" + found[1] + "\" may be the owner");
  return found.front();
}

}  // namespace ibeet::draft
