#include "scheme/envelope.h"

#include "primitives/constant_time.h"
#include "primitives/hash.h"

namespace ibeet {
namespace {

bool has_suite(Kind kind) {
  return kind != Kind::tag && kind != Kind::tag_key && kind != Kind::study_key && kind != Kind::writer_key &&
         kind != Kind::locked_key && kind != Kind::consent && kind != Kind::consent_request;
}

Secret32 hash_before_checksum(Kind kind, ByteView object) {
  return Hash(Domain::checksum).add(object.first(object.size() - checksum_size(kind))).secret();
}

}  // namespace

void throw_malformed(Kind kind, std::string_view cause) {
  throw Error(ErrorCode::malformed, "invalid " + std::string(kind_name(kind)) + ": " + std::string(cause));
}

void throw_wrong_kind(Kind expected, Kind actual) {
  throw Error(ErrorCode::wrong_kind, "expected a " + std::string(kind_name(expected)) + ", but got a " +
                                         std::string(kind_name(actual)));
}

void check_header(Kind kind, ByteView object, uint8_t known_flags) {
  if (object.size() < kHeaderSize + checksum_size(kind)) throw_malformed(kind, "it is too short");
  const auto actual = static_cast<Kind>(object[0]);
  if (actual != kind) {
    if (!kind_name(actual).empty() && object[1] == kFormatVersion) throw_wrong_kind(kind, actual);
    throw_malformed(kind, "it does not start with an ibeet header");
  }
  if (object[1] != kFormatVersion || (object[kFlagsOffset] & ~known_flags) != 0) {
    throw Error(ErrorCode::unsupported, "unknown format version or flag: the " +
                                            std::string(kind_name(kind)) +
                                            " is damaged, or from a newer release");
  }
  if (has_suite(kind)) {
    suite_name(suite_of(object));  // throws if unknown
  } else if (suite_of(object) != kNoSuite) {
    throw_malformed(kind, "it names a suite");
  }
}

void check_checksum(Kind kind, ByteView object) {
  const size_t size = checksum_size(kind);
  const Secret32 expected = hash_before_checksum(kind, object);
  if (!ct::equal(ByteView(expected).first(size), object.last(size))) {
    throw_malformed(kind, "its checksum does not match, so it was damaged or altered");
  }
}

void write_checksum(Kind kind, MutableBytes object) {
  const size_t size = checksum_size(kind);
  std::memcpy(object.last(size).data(), hash_before_checksum(kind, object).data(), size);
}

FieldReader::FieldReader(Kind kind, ByteView object, uint8_t known_flags) : kind_(kind) {
  check_header(kind, object, known_flags);
  rest_ = object.subspan(kHeaderSize, object.size() - kHeaderSize - checksum_size(kind));
}

ByteView FieldReader::take(size_t size) {
  if (size > rest_.size()) throw_malformed(kind_, "it is cut short");
  const ByteView field = rest_.first(size);
  rest_ = rest_.subspan(size);
  return field;
}

ByteView FieldReader::take_last(size_t size) {
  if (size < rest_.size()) throw_malformed(kind_, "it has extra bytes");
  return take(size);
}

ByteView only_field(Kind kind, ByteView object) {
  const ByteView field = FieldReader(kind, object).take_last(32);
  check_checksum(kind, object);
  return field;
}

}  // namespace ibeet
