#include "glue/object_io.h"

namespace ibeet::pg {
namespace {

const char* hint_for(Kind expected, std::optional<Kind> actual) {
  if (actual == Kind::value_trapdoor && expected == Kind::trapdoor) return "Cast it to ibeet_value_trapdoor.";
  if (actual == Kind::secret_key && expected != Kind::master_key) {
    return "Keep secret keys off the server. \"ibeet trapdoor\" makes a trapdoor from one.";
  }
  if (!actual && expected == Kind::ciphertext) return "Encrypt the value first.";
  if (!actual && expected == Kind::tag) {
    return "\"ibeet tag --tag-key FILE VALUE\" gives the tag of a known value. Only for a column without a "
           "tag key, ibeet_tag_of(value) does too.";
  }
  return nullptr;
}

}  // namespace

SecretBytes parse_text(Kind kind, const char* text, Validator validator) {
  try {
    SecretBytes bytes = decode_text(kind, text);
    validator(bytes);
    return bytes;
  } catch (const Error& error) {
    // The parser and COPY would have the client print the input. Error recovery restores this stack.
    const std::optional<Kind> actual = kind_of_text(text);
    if (is_secret(kind) || !actual || is_secret(*actual)) error_context_stack = nullptr;

    if (error.code() != ErrorCode::malformed && error.code() != ErrorCode::wrong_kind) throw;
    throw SqlError{error.code() == ErrorCode::malformed ? ERRCODE_INVALID_TEXT_REPRESENTATION
                                                        : ERRCODE_DATATYPE_MISMATCH,
                   error.what(), hint_for(kind, actual)};
  }
}

ByteView received_bytes(Datum message) {
  auto* buffer = reinterpret_cast<StringInfo>(DatumGetPointer(message));
  const ByteView rest =
      bytes_of({buffer->data + buffer->cursor, static_cast<size_t>(buffer->len - buffer->cursor)});
  buffer->cursor = buffer->len;
  return rest;
}

}  // namespace ibeet::pg
