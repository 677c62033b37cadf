#include "input/cells/reference.h"

#include "input/cells/errors.h"
#include "input/cells/text.h"

namespace ibeet::input {
namespace {

constexpr std::string_view kUuid = "urn:uuid:";

struct Address {
  std::string_view server;  // with no last slash; empty in a relative reference
  std::string_view id;
};

bool is_uuid_reference(std::string_view text) {
  return text.size() > kUuid.size() && text.starts_with(kUuid);
}

// Removes and returns what follows the last slash.
std::string_view take_last_step(std::string_view& text) {
  const size_t slash = text.rfind('/');
  const std::string_view step = slash == std::string_view::npos ? text : text.substr(slash + 1);
  text = text.substr(0, slash == std::string_view::npos ? 0 : slash);
  return step;
}

bool is_search(std::string_view text) {
  const size_t mark = text.find('?');
  text = text.substr(0, mark);
  return mark != std::string_view::npos && take_last_step(text) == "Patient";
}

std::optional<Address> patient_address(std::string_view text) {
  std::string_view id = take_last_step(text);
  std::string_view type = take_last_step(text);
  if (type == "_history") {
    id = take_last_step(text);
    type = take_last_step(text);
  }
  const bool has_server = text.find("://") != std::string_view::npos;
  if (type != "Patient" || id.empty() || (!text.empty() && !has_server)) return std::nullopt;
  return Address{text, id};
}

}  // namespace

bool is_patient_reference(std::string_view text) { return is_uuid_reference(text) || patient_address(text); }

ReferenceReader::ReferenceReader(std::string_view own_server) : is_given_(!own_server.empty()) {
  if (own_server.ends_with('/')) own_server.remove_suffix(1);
  if (is_given_) server_ = own_server;
}

std::string_view ReferenceReader::read(std::string_view text) {
  if (text.starts_with('#'))
    refuse_value("a reference to a contained resource, whose id means another in every line");
  if (is_search(text)) refuse_value("a reference that searches for the patient, and does not show her id");
  if (is_uuid_reference(text)) return trim(text.substr(kUuid.size()));
  const std::optional<Address> patient = patient_address(text);
  if (!patient) return text;
  check_server(patient->server);
  return trim(patient->id);
}

void ReferenceReader::check_server(std::string_view server) {
  if (!server_) server_ = server;
  if (server == *server_ || (is_given_ && server.empty())) return;
  if (is_given_) refuse_value("a reference to a patient of another server than --fhir-base");
  refuse(
      "the references may be to several servers, where one id means different patients; name the export's "
      "own with --fhir-base, or keep them whole with :text");
}

}  // namespace ibeet::input
