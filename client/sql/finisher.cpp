#include <algorithm>
#include <charconv>
#include <cstring>

#include "ibeet/canonical.h"
#include "sql/decimal.h"
#include "sql/finishing.h"
#include "src/sorted_spool.h"

namespace ibeet::sql {
namespace {

constexpr size_t kSortMemory = size_t{64} << 20;
constexpr size_t kMostRememberedTags = 100'000;
constexpr size_t kCountSize = 8;
constexpr uint32_t kNullSize = UINT32_MAX;

[[noreturn]] void refuse_result() { throw Refusal("08P01", "the server's result is not what was asked for"); }

// Names the tags of one source.
class Namer {
 public:
  Namer(const Finishing& finishing, const Finishing::Source& source)
      : finishing_(&finishing),
        knowledge_(finishing.knowledge.get()),
        domain_(source.domain.get()),
        position_(source.position) {}

  std::string_view value_of(const Tag& tag) {
    if (lists_.empty()) learn();
    for (const TagNames* list : lists_) {
      if (const auto found = list->find(tag); found != list->end()) return found->second;
    }
    const Domain::Origin* unlisted = domain_->unlisted_origin();
    if (unlisted == nullptr) {
      throw Refusal("22000", "a stored value of " + domain_->name() + " is not among its declared values",
                    "It may be older than the column's list. Add it to the plan.", position_);
    }
    throw Refusal(
        "0A000",
        name_of(*unlisted) + " has no declared values, so the client cannot tell what its tags stand for",
        "Give it `values` or a `range` in the plan, name its values with IN (...) in WHERE, or use " +
            coarser_columns(*unlisted) + ". ibeet_granted_tag(" + unlisted->column->name +
            ") shows the tags.",
        position_);
  }

  std::string_view value_of(const std::string& tag) {
    if (const auto known = by_text_.find(tag); known != by_text_.end()) return known->second;
    const std::string_view value = value_of(Tag::from_text(tag));
    if (by_text_.size() < kMostRememberedTags) by_text_.emplace(tag, value);
    return value;
  }

 private:
  void learn() {
    for (const std::string_view value : {"false", "true"}) {
      if (domain_->type() == Type::boolean) constants_.emplace(knowledge_->tag(value), value);
    }
    for (const std::string& value : domain_->constants) constants_.emplace(knowledge_->tag(value), value);
    if (const auto sought = finishing_->sought.find(domain_->model().type);
        sought != finishing_->sought.end())
      constants_.insert(sought->second.begin(), sought->second.end());
    lists_.push_back(&constants_);
    for (const Domain::Origin& origin : domain_->origins)
      lists_.push_back(&knowledge_->names_of(*origin.column));
  }

  const Finishing* finishing_;
  Knowledge* knowledge_;
  const Domain* domain_;
  size_t position_;
  TagNames constants_;
  std::vector<const TagNames*> lists_;
  std::unordered_map<std::string, std::string_view> by_text_;
};

template <class Number>
Number hex_number(std::string_view digits) {
  Number number = 0;
  const char* end = digits.data() + digits.size();
  if (std::from_chars(digits.data(), end, number, 16).ptr != end) refuse_result();
  return number;
}

// `counts` is in hex.
Cell summarize(std::string_view counts, const Summary& summary, const plan::Column& model, Namer& namer) {
  constexpr size_t kEntrySize = 2 * (sizeof(Tag::digest) + kCountSize);
  if (counts.empty()) return std::nullopt;
  if (counts.size() % kEntrySize != 0) refuse_result();
  std::string_view extreme;
  Decimal sum;
  Decimal total;
  for (size_t at = 0; at < counts.size(); at += kEntrySize) {
    Tag tag{};
    for (size_t i = 0; i < tag.digest.size(); ++i)
      tag.digest[i] = hex_number<uint8_t>(counts.substr(at + 2 * i, 2));
    const auto count = hex_number<uint64_t>(counts.substr(at + 2 * tag.digest.size(), 2 * kCountSize));
    if (count == 0) refuse_result();
    const std::string_view value = namer.value_of(tag);
    if ((summary.is_arithmetic() || summary.places) && !Decimal::is_finite(value))
      throw Refusal("22003", "a value of " + model.name + " is not finite", "Leave it out in WHERE.");
    if (summary.is_arithmetic()) {
      const Decimal times(std::to_string(summary.is_distinct ? 1 : count));
      sum = sum + Decimal(value) * times;
      total = total + times;
    } else if (at == 0 || (summary.kind == Summary::Kind::min ? model.is_before(value, extreme)
                                                              : model.is_before(extreme, value))) {
      extreme = value;
    }
  }
  if (!summary.is_arithmetic() && !summary.places) return std::string(extreme);
  const Decimal result = !summary.is_arithmetic()             ? Decimal(extreme)
                         : summary.kind == Summary::Kind::sum ? sum
                                                              : sum / total;
  return (summary.places ? result.rounded(*summary.places) : result).text();
}

void append_size(Bytes& bytes, size_t size) {
  for (int shift = 24; shift >= 0; shift -= 8) bytes.push_back(static_cast<uint8_t>(size >> shift));
}

size_t size_at(const Bytes& bytes, size_t at) {
  size_t size = 0;
  for (size_t i = 0; i < 4; ++i) size = size << 8 | bytes.at(at + i);
  return size;
}

void invert(Bytes& bytes, size_t from) {
  for (size_t i = from; i < bytes.size(); ++i) bytes[i] = ~bytes[i];
}

// These give bytes that sort as the values do, of which none is the start of another.
void append_text_key(Bytes& key, std::string_view text) {
  key.insert(key.end(), text.begin(), text.end());
  key.push_back(0);
}

void append_number_key(Bytes& key, std::string_view text) {
  const std::string number = canonical_number(text);
  const bool is_negative = number.starts_with('-');
  if (!Decimal::is_finite(number)) return key.push_back(is_negative ? 0 : number == "NaN" ? 4 : 3);
  key.push_back(is_negative ? 1 : 2);
  const size_t start = key.size();
  const std::string_view digits = std::string_view(number).substr(is_negative ? 1 : 0);
  append_size(key, std::min(digits.find('.'), digits.size()));
  append_text_key(key, digits);
  if (is_negative) invert(key, start);
}

}  // namespace

struct Finisher::State {
  explicit State(std::shared_ptr<const Finishing> what) : finishing(std::move(what)) {
    for (const Finishing::Source& source : finishing->sources) {
      std::optional<Namer>& namer = namers.emplace_back();
      if (source.domain) namer.emplace(*finishing, source);
    }
  }

  void decode(Row& row) {
    if (row.size() != namers.size()) refuse_result();
    for (size_t i = 0; i < row.size(); ++i) {
      Cell& cell = row[i];
      std::optional<Namer>& namer = namers[i];
      if (!cell || !namer) continue;
      const Finishing::Source& source = finishing->sources[i];
      if (source.summary) {
        cell = summarize(*cell, *source.summary, source.domain->model(), *namer);
      } else {
        cell->assign(
            namer->value_of(*cell).substr(0, source.domain->model().type == ValueType::boolean ? 1 : -1));
      }
    }
  }

  // The key, the shown cells, and the size of the key.
  Bytes record_of(const Row& row) const {
    Bytes record;
    for (const Finishing::SortKey& key : finishing->order) {
      const Cell& cell = row[key.source];
      record.push_back(cell ? 1 : key.has_nulls_first ? 0 : 2);
      if (!cell) continue;
      const size_t start = record.size();
      const auto& domain = finishing->sources[key.source].domain;
      (!domain || domain->model().type == ValueType::number ? append_number_key : append_text_key)(record,
                                                                                                   *cell);
      if (key.is_descending) invert(record, start);
    }
    const size_t key_size = record.size();
    for (const Cell& cell : std::span(row).first(finishing->shown)) {
      append_size(record, cell ? cell->size() : kNullSize);
      if (cell) record.insert(record.end(), cell->begin(), cell->end());
    }
    append_size(record, key_size);
    return record;
  }

  Row row_of(const Bytes& record, size_t at) const {
    Row row(finishing->shown);
    for (Cell& cell : row) {
      const size_t size = size_at(record, at);
      at += 4;
      if (size == kNullSize) continue;
      cell = text_of(record).substr(at, size);
      at += size;
    }
    return row;
  }

  std::shared_ptr<const Finishing> finishing;
  std::vector<std::optional<Namer>> namers;
  client::SortedSpool spool{kSortMemory};
  uint64_t skipped = 0;
  uint64_t given = 0;
  std::string last_key;
};

Finisher::Finisher(std::shared_ptr<const Finishing> finishing)
    : state_(finishing ? std::make_unique<State>(std::move(finishing)) : nullptr) {}
Finisher::Finisher(Finisher&& other) noexcept = default;
Finisher& Finisher::operator=(Finisher&& other) noexcept = default;
Finisher::~Finisher() = default;

std::optional<Row> Finisher::add(Row row) {
  if (!state_) return row;
  state_->decode(row);
  if (state_->finishing->order.empty()) {
    row.resize(state_->finishing->shown);
    return row;
  }
  poll_interrupts();
  state_->spool.add(state_->record_of(row));
  return std::nullopt;
}

std::optional<Row> Finisher::next() {
  if (!state_) return std::nullopt;
  const Finishing& finishing = *state_->finishing;
  for (; state_->skipped < finishing.offset && state_->spool.next(); ++state_->skipped) poll_interrupts();
  const std::optional<Bytes> record = state_->spool.next();
  if (!record) return std::nullopt;
  const std::string_view key = text_of(*record).substr(0, size_at(*record, record->size() - 4));
  const bool is_past_limit = finishing.limit && state_->given >= *finishing.limit;
  if (is_past_limit && !(finishing.keeps_ties && key == state_->last_key)) return std::nullopt;
  ++state_->given;
  state_->last_key = key;
  return state_->row_of(*record, key.size());
}

}  // namespace ibeet::sql
