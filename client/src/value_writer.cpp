#include "ibeet/client/value_writer.h"

#include "cache/bounded_cache.h"
#include "ibeet/error.h"

namespace ibeet::client {

// A capsule that leaves the cache is derived again.
constexpr size_t kCacheBytes = size_t{8} << 20;

struct ValueWriter::State {
  State(Params given_params, ValueWriterOptions options)
      : params(std::move(given_params)),
        key(options.writer_key ? std::move(*options.writer_key) : WriterKey::generate()),
        encrypts_twice(options.encrypts_twice) {}

  Params params;
  WriterKey key;
  bool encrypts_twice;
  BoundedCache<std::string, CapsuleWriter> capsules{kCacheBytes};
};

ValueWriter::ValueWriter(Params params, ValueWriterOptions options)
    : state_(std::make_unique<State>(std::move(params), std::move(options))) {}
ValueWriter::ValueWriter(ValueWriter&&) noexcept = default;
ValueWriter& ValueWriter::operator=(ValueWriter&&) noexcept = default;
ValueWriter::~ValueWriter() = default;

Ciphertext ValueWriter::encrypt(const Database& database, std::string_view identity, ByteView value,
                                const EncryptOptions& options) {
  auto& [params, key, encrypts_twice, capsules] = *state_;
  if (!encrypts_twice && is_ciphertext(value))
    throw Error(ErrorCode::invalid_argument, "the value is encrypted already, and would equal no other");
  const CapsuleWriter* writer = capsules.find(identity);
  if (writer == nullptr) {
    writer =
        &capsules.put(identity, Encryptor(params, identity).capsule_of(key), capsule_size(params.suite()));
  }
  Ciphertext ciphertext = writer->encrypt(value, options);
  database.ensure_capsules({&writer->capsule(), 1});
  return ciphertext;
}

}  // namespace ibeet::client
