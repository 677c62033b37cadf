#include <ctime>

#include "cli/commands/all.h"
#include "cli/files/io.h"
#include "cli/files/key_file.h"
#include "ibeet/ciphertext.h"
#include "ibeet/consent_messages.h"
#include "ibeet/locked_key.h"
#include "ibeet/registrar.h"
#include "ibeet/study.h"

namespace ibeet::cli {
namespace {

std::string field(std::string_view name, std::string_view value) {
  return std::string(name).append(": ").append(value) + "\n";
}

template <class Object>
std::string suite_of(const Object& object) {
  return field("suite", suite_name(object.suite()));
}

std::string describe(const Params& params) {
  return suite_of(params) + field("authority", to_hex(params.authority()));
}

template <class Key>
std::string describe_owned(const Key& key) {
  const Owner& owner = key.owner();
  return suite_of(key) + field("authority", to_hex(owner.authority)) +
         field("identity", printable(owner.identity)) + field("recipient", to_hex(owner.recipient));
}

template <class Value>
std::string name_of(const Value& value) {
  return field("capsule id", to_hex(value.capsule_id())) + field("nonce", to_hex(value.nonce()));
}

std::string describe(const ValueTrapdoor& trapdoor) {
  return suite_of(trapdoor) + name_of(trapdoor) + field("recipient", to_hex(trapdoor.recipient()));
}

std::string describe(const Capsule& capsule) {
  return suite_of(capsule) + field("capsule id", to_hex(capsule.id())) +
         field("recipient", to_hex(capsule.recipient()));
}

std::string describe(CiphertextView ciphertext) {
  std::string text = suite_of(ciphertext) + field("form", ciphertext.is_inline() ? "inline" : "shared") +
                     field("keyed tag", ciphertext.has_keyed_tag() ? "yes" : "no") +
                     field("padded size", std::to_string(ciphertext.padded_size())) + name_of(ciphertext);
  if (const auto id = ciphertext.tag_key_id()) text += field("tag key id", std::to_string(*id));
  if (ciphertext.type() != ValueType::unknown) text += field("type", value_type_name(ciphertext.type()));
  if (ciphertext.bucket_bits() != 0) text += field("bucket bits", std::to_string(ciphertext.bucket_bits()));
  if (const std::optional<Label> label = ciphertext.label()) {
    text += field("scope id", to_hex(label->scope)) +
            field("period", label->period != kNoPeriod ? std::to_string(label->period) : "none");
  }
  if (ciphertext.is_inline()) text += field("recipient", to_hex(ciphertext.capsule().recipient()));
  return text;
}

std::string in_utc(Instant time, const char* format) {
  const std::time_t seconds = std::chrono::floor<std::chrono::seconds>(time).time_since_epoch().count();
  std::tm parts{};
  std::array<char, 32> text{};
  return {text.data(), std::strftime(text.data(), text.size(), format, gmtime_r(&seconds, &parts))};
}

std::string describe(const ConsentTerms& terms) {
  std::string text = field("recipient", to_hex(terms.recipient)) + field("role", printable(terms.role));
  for (const std::string& scope : terms.scopes) text += field("scope", printable(scope));
  if (terms.scopes.empty()) text += field("scopes", "all");
  text += field("years", terms.years.empty() ? "all" : describe_years(terms.years)) +
          field("until", terms.until ? in_utc(*terms.until, "%F %T+00") : "no expiry") +
          field("giver", terms.giver == Giver::owner ? "owner, unverified" : "registrar");
  if (terms.signed_on) text += field("signed", in_utc(*terms.signed_on, "%F"));
  return text + field("standing", terms.is_standing ? "yes" : "no");
}

std::string describe(const ConsentRequest& request) {
  return field("role", printable(request.role())) + field("steps", std::to_string(request.steps().size())) +
         field("digest", to_hex(request.digest()));
}

std::string public_fields(const KeyFile& file, Kind kind) {
  switch (kind) {
    case Kind::params:
      return describe(file.parse<Params>());
    case Kind::master_key:
      return describe(file.parse<MasterKey>().params());
    case Kind::registrar_key:
      return describe(file.parse<RegistrarKey>().params());
    case Kind::locked_master_key:
      return suite_of(file.parse<LockedMasterKey>());
    case Kind::locked_key:
      return field("holds", kind_name(file.parse<LockedKey>().content()));
    case Kind::secret_key:
      return describe_owned(file.parse<SecretKey>());
    case Kind::trapdoor:
      return describe_owned(file.parse<Trapdoor>());
    case Kind::value_trapdoor:
      return describe(file.parse<ValueTrapdoor>());
    case Kind::capsule:
      return describe(file.parse<Capsule>());
    case Kind::ciphertext:
      return describe(file.parse<Ciphertext>().view());
    case Kind::tag:
      file.parse<Tag>();
      break;
    case Kind::tag_key:
      return field("tag key id", std::to_string(file.parse<TagKey>().id()));
    case Kind::writer_key:
      file.parse<WriterKey>();
      break;
    case Kind::study_key:
      return field("key id", to_hex(file.parse<StudyKey>().id()));
    case Kind::study:
      return field("key id", to_hex(file.parse<Study>().key_id()));
    case Kind::consent:
      return describe(file.parse<Consent>().terms());
    case Kind::consent_request:
      return describe(file.parse<ConsentRequest>());
  }
  return "";
}

int run_inspect(const Arguments& arguments) {
  const std::string path = arguments.get_or("FILE", "-");
  KeyFile file(path);
  Output output;
  size_t count = 0;
  while (file.next()) {
    const std::optional<Kind> kind = file.kind();
    if (!kind) file.fail(ErrorCode::malformed, "not an ibeet object");
    if (count++ > 0) output.write("\n");
    output.write(field("kind", kind_name(*kind)) + public_fields(file, *kind));
  }
  if (count == 0) throw std::runtime_error("the input holds no ibeet object");
  output.finish();
  return kExitSuccess;
}

}  // namespace

Command inspect_command() {
  return {"inspect",
          "Check keys, trapdoors or ciphertexts, and show their public fields",
          {Option::optional("FILE", "", "Objects of any kind, one a line; default: standard input")},
          "ibeet inspect alice.key",
          run_inspect};
}

}  // namespace ibeet::cli
