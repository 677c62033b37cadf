#include "batch.h"

#include <algorithm>
#include <utility>

namespace ibeet::client {
namespace {

constexpr size_t kCellOverhead = 16;
// The text form has four characters to three bytes.
constexpr size_t ciphertext_text_size(size_t value_size, bool is_labelled) {
  return CiphertextLayout::shared_size(CiphertextLayout::padded_size(value_size), is_labelled) * 4 / 3;
}

}  // namespace

EncryptOptions BatchFormat::options_of(size_t column, Period period) const {
  const std::optional<ScopeId>& scope = scopes[column];
  return {tag_key ? &*tag_key : nullptr, columns[column].pad_to, columns[column].type,
          columns[column].bucket_bits, scope ? std::optional(Label{*scope, period}) : std::nullopt};
}

SecretText Recipient::encrypt(const BatchFormat& format, BulkEncryptor& bulk, ByteView value,
                              const EncryptOptions& options) {
  {
    const std::lock_guard lock(mutex_);
    if (format.is_inline && !inline_encryptor_) inline_encryptor_.emplace(format.params, identity_);
    if (!format.is_inline && !keys_) {
      const Encryptor encryptor(format.params, identity_);
      const CapsuleWriter writer =
          format.writer_key ? encryptor.capsule_of(*format.writer_key) : encryptor.new_capsule();
      capsule_ = writer.capsule();
      keys_ = writer.keys();
    }
  }
  if (format.is_inline) return encode_text(inline_encryptor_.value().encrypt(value, options).bytes());
  return encode_text(bulk.encrypt(keys_.value(), value, options).bytes());
}

Capsule Recipient::take_capsule() { return std::exchange(capsule_, std::nullopt).value(); }

void Batch::clear() {
  plaintexts_.clear();
  cell_sizes_.clear();
  recipients_.clear();
  newcomers_.clear();
  rows_->clear();
  periods_.clear();
  bytes_ = 0;
}

void Batch::add(std::span<const Cell> row, std::span<const std::shared_ptr<Recipient>> recipients,
                Period period) {
  const size_t capsule = capsule_size(format_->params.suite());
  periods_.push_back(period);
  for (const std::shared_ptr<Recipient>& recipient : recipients) {
    recipients_.push_back(recipient);
    if (format_->is_inline || std::exchange(recipient->is_in_a_batch, true)) continue;
    newcomers_.push_back(recipient.get());
    bytes_ += capsule;
  }
  for (size_t i = 0; i < row.size(); ++i) {
    const Cell& cell = row[i];
    cell_sizes_.push_back(cell ? cell->size() : kNull);
    bytes_ += kCellOverhead;
    if (!cell) continue;
    const ByteView bytes = bytes_of(*cell);
    plaintexts_.insert(plaintexts_.end(), bytes.begin(), bytes.end());
    const Column& column = format_->columns[i];
    const size_t content = std::max(bytes.size(), column.pad_to) + (format_->is_inline ? capsule : 0);
    bytes_ += column.is_encrypted ? ciphertext_text_size(content, !column.label.empty()) : bytes.size();
  }
}

const TableRows& Batch::encrypt() {
  BulkEncryptor bulk;
  ByteView rest(plaintexts_);
  auto next_size = cell_sizes_.begin();
  auto next_recipient = recipients_.begin();
  for (const Period period : periods_) {
    for (size_t i = 0; i < format_->columns.size(); ++i) {
      const size_t size = *next_size++;
      if (size == kNull) {
        rows_->add_null();
        continue;
      }
      if (format_->columns[i].is_encrypted) {
        Recipient& recipient = **next_recipient++;
        rows_->add_verbatim(
            recipient.encrypt(*format_, bulk, rest.first(size), format_->options_of(i, period)));
      } else {
        rows_->add_text(text_of(rest.first(size)));
      }
      rest = rest.subspan(size);
    }
    rows_->end_row();
  }
  if (!plaintexts_.empty()) wipe(plaintexts_.data(), plaintexts_.size());
  return *rows_;
}

std::vector<Capsule> Batch::take_new_capsules() {
  std::vector<Capsule> capsules;
  capsules.reserve(newcomers_.size());
  for (Recipient* recipient : newcomers_) capsules.push_back(recipient->take_capsule());
  return capsules;
}

}  // namespace ibeet::client
