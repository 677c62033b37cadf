// Kinds, and the text form: a prefix that names the kind, then the object in base64url.
#include "ibeet/format.h"

#include "primitives/constant_time.h"
#include "primitives/encoding.h"
#include "scheme/envelope.h"

namespace ibeet {
namespace {

struct Names {
  Kind kind;
  std::string_view prefix;
  std::string_view name;
};

constexpr std::array<Names, 17> kNames{{
    {Kind::ciphertext, "ibeet-ciphertext:", "ciphertext"},
    {Kind::tag, "ibeet-tag:", "tag"},
    {Kind::params, "ibeet-params:", "parameter set"},
    {Kind::master_key, "ibeet-master-key:", "master key"},
    {Kind::secret_key, "ibeet-secret-key:", "secret key"},
    {Kind::trapdoor, "ibeet-trapdoor:", "trapdoor"},
    {Kind::value_trapdoor, "ibeet-value-trapdoor:", "value trapdoor"},
    {Kind::capsule, "ibeet-capsule:", "capsule"},
    {Kind::tag_key, "ibeet-tag-key:", "tag key"},
    {Kind::locked_master_key, "ibeet-locked-master-key:", "locked master key"},
    {Kind::study_key, "ibeet-study-key:", "study key"},
    {Kind::study, "ibeet-study:", "study"},
    {Kind::writer_key, "ibeet-writer-key:", "writer key"},
    {Kind::locked_key, "ibeet-locked-key:", "locked key"},
    {Kind::registrar_key, "ibeet-registrar-key:", "registrar key"},
    {Kind::consent, "ibeet-consent:", "consent"},
    {Kind::consent_request, "ibeet-consent-request:", "consent request"},
}};

Names names_of(Kind kind) {
  const auto* found = std::ranges::find(kNames, kind, &Names::kind);
  return found != kNames.end() ? *found : Names{kind, {}, {}};
}

// Public: no character of an object is a space.
bool is_space(char c) {
  return ct::declassified((c == ' ') | (static_cast<uint8_t>(c - '\t') <= '\r' - '\t'));
}

std::string_view trimmed(std::string_view text) {
  while (!text.empty() && is_space(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_space(text.back())) text.remove_suffix(1);
  return text;
}

}  // namespace

std::string_view version() { return IBEET_VERSION; }

std::string_view kind_name(Kind kind) { return names_of(kind).name; }

bool is_secret(Kind kind) {
  return kind != Kind::params && kind != Kind::capsule && kind != Kind::ciphertext && kind != Kind::tag &&
         kind != Kind::study && kind != Kind::consent;
}

std::optional<Kind> kind_of_text(std::string_view text) {
  text = trimmed(text);
  for (const Names& names : kNames) {
    if (text.starts_with(names.prefix)) return names.kind;
  }
  return std::nullopt;
}

SecretText encode_text(ByteView object) {
  const std::string_view prefix = object.empty() ? "" : names_of(static_cast<Kind>(object[0])).prefix;
  if (prefix.empty()) throw Error(ErrorCode::malformed, "the bytes do not start with an ibeet header");
  SecretText text(prefix.size() + base64_size(object.size()), '\0');
  prefix.copy(text.data(), prefix.size());
  base64_encode(object, std::span(text).subspan(prefix.size()));
  return text;
}

SecretBytes decode_text(Kind expected, std::string_view text) {
  text = trimmed(text);
  const std::string_view prefix = names_of(expected).prefix;
  if (!text.starts_with(prefix)) {
    if (const std::optional<Kind> actual = kind_of_text(text)) throw_wrong_kind(expected, *actual);
    throw_malformed(expected, "its text must start with \"" + std::string(prefix) + "\"");
  }
  if (text.size() > kMaxTextSize) {
    throw Error(ErrorCode::too_large, "the text is longer than any " + std::string(kind_name(expected)));
  }
  text.remove_prefix(prefix.size());
  SecretBytes object(decoded_size(text.size()));
  if (!base64_decode(text, object)) throw_malformed(expected, "its text is cut short or is not base64url");
  return object;
}

}  // namespace ibeet
