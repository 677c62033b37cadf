// Writing and reading values.
#include <cmath>
#include <numeric>
#include <variant>

#include "boundary.h"

using namespace ibeet;
using namespace ibeet::c;

struct ibeet_writer {
  CapsuleWriter writer;
};

struct ibeet_reader {
  std::variant<CapsuleReader, TagReader> opened;
};

namespace {

class Options {
 public:
  Options(const ibeet_options* given, const ibeet_label* label)
      : given_(given != nullptr ? *given : ibeet_options{}),
        tag_key_(optional_object<TagKey>(given_.tag_key)) {
    if (given_.type > IBEET_TYPE_NAME || given_.flags > IBEET_ENCRYPT_TWICE)
      throw Error(ErrorCode::invalid_argument, "the options have an unknown type or flag");
    if (label != nullptr)
      label_ = Label{scope_id(text_of(view(label->scope))), checked_period(label->period)};
  }

  EncryptOptions for_value(ByteView value) const {
    if ((given_.flags & IBEET_ENCRYPT_TWICE) == 0 && is_ciphertext(value))
      throw Error(ErrorCode::invalid_argument, "the value is encrypted already, and would equal no other");
    return {or_null(tag_key_), given_.pad_to, static_cast<ValueType>(given_.type), given_.bucket_bits,
            label_};
  }

 private:
  ibeet_options given_;
  std::optional<TagKey> tag_key_;
  std::optional<Label> label_;
};

template <class Reader>
const Reader& opened_as(const ibeet_reader* reader, const char* refusal) {
  if (const auto* opened = std::get_if<Reader>(&handle(reader).opened)) return *opened;
  throw Error(ErrorCode::wrong_kind, refusal);
}

const CapsuleReader& owners(const ibeet_reader* reader) {
  return opened_as<CapsuleReader>(reader, "expected a secret key, but got a trapdoor");
}

std::string canonical_time(int kind, int64_t given_seconds, uint32_t given_nanoseconds) {
  using namespace std::chrono;
  constexpr int64_t kFarthest = 900'000'000'000;  // within the years that std::chrono has
  if (kind < IBEET_DAY || kind > IBEET_INSTANT || given_seconds < -kFarthest || given_seconds > kFarthest ||
      given_nanoseconds >= std::nano::den)
    throw Error(ErrorCode::invalid_argument, "the time or its kind is out of range");
  // Through a double, as in PostgreSQL, whose error decides a tie.
  const microseconds fraction(kind == IBEET_DAY ? 0 : std::llrint(given_nanoseconds / 1e9 * 1e6));
  const sys_time<microseconds> time(seconds(given_seconds) + fraction);
  if (kind == IBEET_INSTANT) return canonical_instant(time);
  const sys_days midnight = floor<days>(time);
  const year_month_day parts(midnight);
  const Date date{static_cast<int>(parts.year()), static_cast<int>(static_cast<unsigned>(parts.month())),
                  static_cast<int>(static_cast<unsigned>(parts.day()))};
  return kind == IBEET_DAY ? canonical_date(date) : canonical_timestamp(date, time - midnight);
}

}  // namespace

ibeet_error* ibeet_encrypt(ibeet_bytes params, ibeet_bytes identity, ibeet_bytes value,
                           const ibeet_options* options, ibeet_buffer** ciphertext) {
  return ibeet_encrypt_labelled(params, identity, value, options, nullptr, ciphertext);
}

ibeet_error* ibeet_encrypt_labelled(ibeet_bytes params, ibeet_bytes identity, ibeet_bytes value,
                                    const ibeet_options* options, const ibeet_label* label,
                                    ibeet_buffer** ciphertext) {
  return give(ciphertext, [&] {
    const Encryptor encryptor(object<Params>(params), text_of(view(identity)));
    return buffer_of(encryptor.encrypt(view(value), Options(options, label).for_value(view(value))).bytes());
  });
}

ibeet_error* ibeet_writer_new(ibeet_bytes params, ibeet_bytes identity, ibeet_bytes writer_key,
                              ibeet_writer** writer) {
  return give(writer, [&] {
    const Encryptor encryptor(object<Params>(params), text_of(view(identity)));
    const auto key = optional_object<WriterKey>(writer_key);
    return std::make_unique<ibeet_writer>(
        ibeet_writer{key ? encryptor.capsule_of(*key) : encryptor.new_capsule()});
  });
}

ibeet_bytes ibeet_writer_capsule(const ibeet_writer* writer) {
  if (writer == nullptr) return {"", 0};
  const ByteView capsule = writer->writer.capsule().bytes();
  return {capsule.data(), capsule.size()};
}

ibeet_error* ibeet_writer_encrypt(const ibeet_writer* writer, ibeet_bytes values, const uint32_t* sizes,
                                  size_t count, const ibeet_options* options, ibeet_buffer** ciphertexts,
                                  uint32_t* ciphertext_sizes) {
  return ibeet_writer_encrypt_labelled(writer, values, sizes, count, options, nullptr, ciphertexts,
                                       ciphertext_sizes);
}

ibeet_error* ibeet_writer_encrypt_labelled(const ibeet_writer* writer, ibeet_bytes values,
                                           const uint32_t* sizes, size_t count, const ibeet_options* options,
                                           const ibeet_label* label, ibeet_buffer** ciphertexts,
                                           uint32_t* ciphertext_sizes) {
  return give(ciphertexts, [&] {
    const bool has_arrays = count == 0 || (sizes != nullptr && ciphertext_sizes != nullptr);
    if (!has_arrays || std::accumulate(sizes, sizes + count, size_t{0}) != values.size)
      throw Error(ErrorCode::invalid_argument,
                  "the sizes are missing, or do not add up to that of the values");
    const CapsuleKeys& keys = handle(writer).writer.keys();
    const Options chosen(options, label);
    BulkEncryptor bulk;  // not in the handle, where a fork would repeat its nonces
    Bytes all;
    ByteView rest = view(values);
    for (size_t i = 0; i < count; ++i) {
      const ByteView value = rest.first(sizes[i]);
      rest = rest.subspan(value.size());
      const ByteView ciphertext = bulk.encrypt(keys, value, chosen.for_value(value)).bytes();
      all.insert(all.end(), ciphertext.begin(), ciphertext.end());
      ciphertext_sizes[i] = static_cast<uint32_t>(ciphertext.size());
    }
    return buffer_of(all);
  });
}

void ibeet_writer_free(ibeet_writer* writer) { delete writer; }

ibeet_error* ibeet_reader_new(ibeet_bytes key, ibeet_bytes capsule, ibeet_reader** reader) {
  return give(reader, [&] {
    const auto sealed = object<Capsule>(capsule);
    return std::make_unique<ibeet_reader>(kind_of(key) == Kind::trapdoor
                                              ? ibeet_reader{Tester(object<Trapdoor>(key)).open(sealed)}
                                              : ibeet_reader{Decryptor(object<SecretKey>(key)).open(sealed)});
  });
}

ibeet_error* ibeet_reader_decrypt(const ibeet_reader* reader, ibeet_bytes ciphertext, ibeet_bytes tag_key,
                                  ibeet_buffer** value) {
  return give(value, [&] {
    return buffer_of(
        owners(reader).decrypt(object<Ciphertext>(ciphertext), or_null(optional_object<TagKey>(tag_key))));
  });
}

ibeet_error* ibeet_reader_value_trapdoor(const ibeet_reader* reader, ibeet_bytes ciphertext,
                                         ibeet_bytes tag_key, ibeet_buffer** value_trapdoor) {
  return give(value_trapdoor, [&] {
    const auto key = optional_object<TagKey>(tag_key);
    return buffer_of(
        owners(reader).trapdoor2(object<Ciphertext>(ciphertext), or_null(key)).expose_secret_bytes());
  });
}

ibeet_error* ibeet_reader_tag(const ibeet_reader* reader, ibeet_bytes ciphertext, ibeet_buffer** tag) {
  return give(tag, [&] {
    const auto& opened = opened_as<TagReader>(reader, "expected a trapdoor, but got a secret key");
    return buffer_of(opened.tag(object<Ciphertext>(ciphertext)).bytes());
  });
}

void ibeet_reader_free(ibeet_reader* reader) { delete reader; }

ibeet_error* ibeet_value_tag(ibeet_bytes value_trapdoor, ibeet_bytes ciphertext, ibeet_buffer** tag) {
  return give(tag, [&] {
    return buffer_of(hash_tag(object<Ciphertext>(ciphertext), object<ValueTrapdoor>(value_trapdoor)).bytes());
  });
}

ibeet_error* ibeet_tag_of(ibeet_bytes value, ibeet_bytes tag_key, ibeet_buffer** tag) {
  return give(
      tag, [&] { return buffer_of(tag_of(view(value), or_null(optional_object<TagKey>(tag_key))).bytes()); });
}

ibeet_error* ibeet_canonical_number(ibeet_bytes decimal, ibeet_buffer** text) {
  return give(text, [&] { return buffer_of(bytes_of(canonical_number(text_of(view(decimal))))); });
}

ibeet_error* ibeet_canonical_time(int kind, int64_t seconds, uint32_t nanoseconds, ibeet_buffer** text) {
  return give(text, [&] { return buffer_of(bytes_of(canonical_time(kind, seconds, nanoseconds))); });
}

ibeet_error* ibeet_scoped_identity(ibeet_bytes owner, ibeet_bytes scope, ibeet_buffer** identity) {
  return give(identity, [&] {
    return buffer_of(bytes_of(scoped_identity(text_of(view(owner)), text_of(view(scope)))));
  });
}
