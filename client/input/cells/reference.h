// FHIR names a patient by her id in her own resource, and by a reference in all others.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace ibeet::input {

// [SERVER/]Patient/ID[/_history/VERSION], or urn:uuid:ID
bool is_patient_reference(std::string_view text);

// Reads one column. Two servers give one id to different patients, so all its references must be to one.
class ReferenceReader {
 public:
  // `own_server` is the one that relative references mean, if that is known.
  explicit ReferenceReader(std::string_view own_server);

  // The id in a reference to a patient. Other text stays as it is, so that Group/7 is not
  // patient 7. Throws malformed for a reference that does not show who is meant.
  std::string_view read(std::string_view text);

 private:
  void check_server(std::string_view server);

  std::optional<std::string> server_;
  bool is_given_;
};

}  // namespace ibeet::input
