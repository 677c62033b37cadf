#pragma once

#include <openssl/sha.h>

#include <optional>

#include "ibeet/secret.h"

namespace ibeet {

using Digest = std::array<uint8_t, 32>;

// Every hash input starts with "ibeet" and one of these letters. Six bytes leave room for a key and a nonce
// in a single SHA-256 block.
enum class Domain : uint8_t {
  checksum = 'C',
  public_key = 'P',
  authority = 'A',
  recipient = 'R',
  half_identity = 'I',
  kem_coins = 'F',
  capsule_key = 'K',
  value_tag_key = 'k',
  value_payload_key = 'p',
  mask = 'm',
  check = 'c',
  scope_id = 'N',
  scope_key = 'D',
  period_key = 'Y',
  labelled_tag_key = 'v',
  labelled_check = 'd',
  tag = 'T',
  tag_key_id = 'i',
  writer_seed = 'W',
  owners_writer_key = 'w',
  study_key_id = 's',
  study_wrapping_key = 'S',
  consent_key = 'O',
  kept_opening_key = 'o',
  consent_mac_key = 'G',
  consent_mac = 'M',
  request_digest = 'Q',
  challenge_answer = 'a',
  challenge_id = 'q',
  registrar_recipient = 'r',
  lock_key = 'L',
  ntru_extraction_key = 'X',
  ntru_extraction_coins = 'x',
  rlwe_public_element = 'E',
  rlwe_extraction_key = 'Z',
  rlwe_extraction_coins = 'z',
};

constexpr std::array<uint8_t, 6> label(Domain domain) {
  return {'i', 'b', 'e', 'e', 't', static_cast<uint8_t>(domain)};
}

// Domain-separated SHA-256. With a secret as the first field and a fixed or stated length, it is our PRF and
// MAC.
class Hash {
 public:
  explicit Hash(Domain domain) noexcept { add(label(domain)); }
  Hash(const Hash&) = delete;
  Hash& operator=(const Hash&) = delete;

  // Short fields are gathered first, since a call to OpenSSL for each would cost as much as a compression.
  Hash& add(ByteView bytes) noexcept {
    if (bytes.size() > kMostGathered - size_) {
      flush_with(bytes);
    } else if (!bytes.empty()) {
      std::memcpy(gathered_.data() + size_, bytes.data(), bytes.size());
      size_ += bytes.size();
    }
    return *this;
  }
  Hash& add_byte(uint8_t byte) noexcept { return add({&byte, 1}); }
  Hash& add_u32(uint32_t number) noexcept {
    return add(std::array{static_cast<uint8_t>(number), static_cast<uint8_t>(number >> 8),
                          static_cast<uint8_t>(number >> 16), static_cast<uint8_t>(number >> 24)});
  }

  // After the last field, and optional. Two hashes that are both prepared before either ends run side by
  // side. Where the sizes are constants, the compiler lays out the padded blocks at no cost.
  Hash& prepare() noexcept {
    if (context_) return *this;
    padded_size_ = (size_ + kLengthSize) / kBlock * kBlock + kBlock;
    std::memset(&gathered_[size_], 0, padded_size_ - size_);
    gathered_[size_] = 0x80;
    gathered_[padded_size_ - 2] = static_cast<uint8_t>(size_ * 8 >> 8);
    gathered_[padded_size_ - 1] = static_cast<uint8_t>(size_ * 8);
    return *this;
  }

  // One of these ends the hash.
  Digest digest() noexcept {
    Digest result;
    finish(result);
    return result;
  }
  Secret32 secret() noexcept {
    Secret32 result;
    finish(result);
    return result;
  }

 private:
  static constexpr size_t kBlock = SHA256_CBLOCK;
  static constexpr size_t kLengthSize = 8;
  static constexpr size_t kMostGathered = 3 * kBlock - kLengthSize - 1;

  void flush_with(ByteView more) noexcept;
  void finish_flushed(Digest& result) noexcept;
  static void compress(ByteView blocks, Digest& result) noexcept;

  void finish(Digest& result) noexcept {
    if (context_) return finish_flushed(result);
    if (padded_size_ == 0) prepare();
    compress({gathered_.data(), padded_size_}, result);
  }

  alignas(16) Wiped<std::array<uint8_t, 3 * kBlock>> gathered_;
  size_t size_ = 0;
  size_t padded_size_ = 0;
  std::optional<Wiped<SHA256_CTX>> context_;  // only for a longer input
};

}  // namespace ibeet
