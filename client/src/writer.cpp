#include "ibeet/client/writer.h"

#include <deque>
#include <future>
#include <thread>
#include <utility>

#include "batch.h"
#include "cache/bounded_cache.h"
#include "column_claims.h"
#include "ibeet/scope.h"
#include "pqxx_adapter.h"

namespace ibeet::client {
namespace {

constexpr size_t kBatchBytes = size_t{2} << 20;
// However many cores there are. A single larger batch still goes, alone.
constexpr size_t kBytesInFlight = size_t{64} << 20;
constexpr size_t kCacheEntryOverhead = 64;  // the count of a shared pointer, and heap headers

// Names the column but never the cell's content.
void check_cell(const Column& column, std::string_view cell, bool encrypts_twice) {
  if (!column.is_encrypted) {
    if (cell.find('\0') == std::string_view::npos) return;
    throw Error(ErrorCode::invalid_argument,
                "column \"" + column.name + "\" is not encrypted, so it cannot hold a NUL byte");
  }
  if (cell.size() > kMaxValueSize) {
    throw Error(ErrorCode::too_large, "a value in column \"" + column.name + "\" is over the limit of " +
                                          std::to_string(kMaxValueSize >> 20) + " MiB");
  }
  if (!encrypts_twice && is_ciphertext(bytes_of(cell))) {
    throw Error(ErrorCode::invalid_argument,
                "a value in column \"" + column.name + "\" is encrypted already, and would equal no other");
  }
  if (column.pad_to != 0 && cell.size() > column.pad_to) {
    throw Error(ErrorCode::invalid_argument, "a value in column \"" + column.name +
                                                 "\" is longer than its padding width of " +
                                                 std::to_string(column.pad_to) + " bytes");
  }
}

BatchFormat with_scopes(BatchFormat format) {
  for (const Column& column : format.columns) {
    format.scopes.push_back(column.label.empty() ? std::nullopt : std::optional(scope_id(column.label)));
    if (column.label.empty() || (column.is_encrypted && !format.is_inline)) continue;
    // A consent to a scope reaches only the capsules that the database stores.
    throw Error(ErrorCode::invalid_argument,
                "column \"" + column.name + "\" has a label, so it must be encrypted, and not inline");
  }
  return format;
}

bool is_copy_allowed(const Database& database, const TableName& table) {
  return !execute(database.transaction(),
                  "SELECT pg_catalog.row_security_active(pg_catalog.to_regclass($1)) IS TRUE",
                  database.quoted(table))[0][0]
              .as<bool>();
}

}  // namespace

// The caller's thread fills batches. Each full batch gets a thread, which encrypts it, waits until the batch
// before it is sent, and then sends it. So the transaction has one user at a time, rows keep their order, a
// capsule precedes its values, and a failure stops every later batch.
class Writer::Pipeline {
 public:
  Pipeline(const Database& database, const TableName& table, BatchFormat format, const WriterOptions& options)
      : database_(database),
        table_(database.quoted(table)),
        format_(with_scopes(std::move(format))),
        encrypts_twice_(options.encrypts_twice),
        max_in_flight_(
            1 + (options.threads != 0 ? options.threads : std::max(1U, std::thread::hardware_concurrency()))),
        recipients_(options.capsule_cache_bytes) {
    if (format_.columns.empty()) throw Error(ErrorCode::invalid_argument, "a writer needs a column");
    if (format_.is_inline && format_.writer_key) {
      throw Error(ErrorCode::invalid_argument, "a writer key is for shared values, not for inline ones");
    }
    std::vector<Claim> claims;
    for (size_t i = 0; i < format_.columns.size(); ++i) {
      const Column& column = format_.columns[i];
      if (column.pad_to > kMaxValueSize) {
        throw Error(ErrorCode::too_large,
                    "the padding width of column \"" + column.name + "\" is over the limit on values");
      }
      const EncryptOptions written = format_.options_of(i, kNoPeriod);
      check_encryptable({}, written);
      if (column.is_encrypted) claims.push_back({column.name, written});
      if (!column.scope.empty()) check_scope(column.scope);
      column_list_ += (column_list_.empty() ? "" : ", ") + database.quoted(column.name);
    }
    if (const auto clash = claim_columns(database, table, claims, options.allows_mixed))
      throw Error(ErrorCode::invalid_argument, describe(*clash));
    start_batch();
  }

  ~Pipeline() {
    abandoned_ = true;
    await_threads();
  }

  void write(std::string_view identity, std::span<const Cell> row, Period period) {
    if (failure_) std::rethrow_exception(failure_);
    checked_period(period);
    if (row.size() != format_.columns.size()) {
      throw Error(ErrorCode::invalid_argument, "a row has " + std::to_string(row.size()) + " cells for " +
                                                   std::to_string(format_.columns.size()) + " columns");
    }
    for (size_t i = 0; i < row.size(); ++i) {
      if (row[i]) check_cell(format_.columns[i], *row[i], encrypts_twice_);
    }
    find_recipients(identity, row);
    or_fail_for_good([&] {
      filling_->add(row, row_recipients_, period);
      if (filling_->bytes() >= kBatchBytes) launch();
    });
  }

  void finish() {
    if (failure_) std::rethrow_exception(failure_);
    or_fail_for_good([&] {
      if (filling_->bytes() != 0) launch();
      while (!in_flight_.empty()) await_oldest();
    });
    // The caller may roll back to a savepoint before it writes again, and the capsules would be gone.
    recipients_.clear();
    spare_.reset();
  }

  Totals totals() const {
    const std::lock_guard lock(totals_mutex_);
    return totals_;
  }

 private:
  struct InFlight {
    std::unique_ptr<Batch> batch;
    std::shared_future<void> sent;
  };

  template <class Step>
  void or_fail_for_good(const Step& step) {
    try {
      step();
    } catch (...) {
      failure_ = std::current_exception();
      // The caller may now roll back, so no thread may be left in the transaction.
      await_threads();
      throw;
    }
  }

  void find_recipients(std::string_view identity, std::span<const Cell> row) {
    row_recipients_.clear();
    const std::string* last_scope = nullptr;
    for (size_t i = 0; i < row.size(); ++i) {
      const Column& column = format_.columns[i];
      if (!row[i] || !column.is_encrypted) continue;
      if (last_scope != nullptr && *last_scope == column.scope) {
        row_recipients_.push_back(row_recipients_.back());
      } else {
        row_recipients_.push_back(column.scope.empty()
                                      ? recipient_for(identity)
                                      : recipient_for(scoped_identity(identity, column.scope)));
      }
      last_scope = &column.scope;
    }
  }

  const std::shared_ptr<Recipient>& recipient_for(std::string_view identity) {
    if (const auto* cached = recipients_.find(identity)) return *cached;
    format_.params.recipient(identity);  // refuses a bad identity now, while the caller knows the row
    const size_t prepared_params = format_.is_inline ? 3 * format_.params.bytes().size() : 0;
    return recipients_.put(identity, std::make_shared<Recipient>(identity),
                           sizeof(Recipient) + kCacheEntryOverhead + 2 * identity.size() + prepared_params);
  }

  void launch() {
    const size_t bytes = filling_->bytes();
    while (!in_flight_.empty() &&
           (in_flight_.size() >= max_in_flight_ || bytes_in_flight_ + bytes > kBytesInFlight)) {
      await_oldest();
    }
    const std::shared_future<void> previous =
        in_flight_.empty() ? std::shared_future<void>() : in_flight_.back().sent;
    InFlight& launched = in_flight_.emplace_back(InFlight{std::move(filling_), {}});
    // A future keeps its task's captures alive, so the task lets go: else each would hold all earlier ones.
    launched.sent =
        std::async(std::launch::async, [this, batch = launched.batch.get(), previous = previous]() mutable {
          encrypt_and_send(*batch, std::exchange(previous, {}));
        });
    bytes_in_flight_ += bytes;
    start_batch();
  }

  void start_batch() {
    filling_ = spare_ ? std::move(spare_) : std::make_unique<Batch>(format_);
    filling_->clear();
  }

  void await_oldest() {
    InFlight& oldest = in_flight_.front();
    oldest.sent.get();
    bytes_in_flight_ -= oldest.batch->bytes();
    // One that held a large value would keep its memory.
    if (oldest.batch->bytes() < 2 * kBatchBytes) spare_ = std::move(oldest.batch);
    in_flight_.pop_front();
  }

  void await_threads() const {
    for (const InFlight& batch : in_flight_) {
      if (batch.sent.valid()) batch.sent.wait();
    }
  }

  void encrypt_and_send(Batch& batch, const std::shared_future<void>& previous) {
    const TableRows& rows = batch.encrypt();
    if (previous.valid()) previous.get();
    if (abandoned_) return;
    const std::vector<Capsule> capsules = batch.take_new_capsules();
    format_.writer_key ? database_.ensure_capsules(capsules) : database_.add_capsules(capsules);
    rows.send(database_.transaction(), table_, column_list_);

    const Totals added = batch.totals();
    const std::lock_guard lock(totals_mutex_);
    totals_.rows += added.rows;
    totals_.values += added.values;
    totals_.capsules += added.capsules;
  }

  const Database database_;
  const std::string table_;
  const BatchFormat format_;
  const bool encrypts_twice_;
  const size_t max_in_flight_;  // one more than the cores, since one batch is waiting for the server
  std::string column_list_;

  BoundedCache<std::string, std::shared_ptr<Recipient>> recipients_;
  std::vector<std::shared_ptr<Recipient>> row_recipients_;
  std::unique_ptr<Batch> filling_;
  std::unique_ptr<Batch> spare_;
  std::deque<InFlight> in_flight_;
  size_t bytes_in_flight_ = 0;
  std::exception_ptr failure_;

  std::atomic<bool> abandoned_ = false;
  mutable std::mutex totals_mutex_;
  Totals totals_;
};

Writer::Writer(const Database& database, const TableName& table, std::vector<Column> columns,
               const Params& params, const WriterOptions& options)
    : pipeline_(std::make_unique<Pipeline>(database, table,
                                           BatchFormat{std::move(columns),
                                                       params,
                                                       options.tag_key,
                                                       options.is_inline,
                                                       options.writer_key,
                                                       is_copy_allowed(database, table),
                                                       {}},
                                           options)) {}

Writer::~Writer() = default;

void Writer::write(std::string_view identity, std::span<const Cell> row, Period period) {
  pipeline_->write(identity, row, period);
}

void Writer::finish() { pipeline_->finish(); }

Writer::Totals Writer::totals() const { return pipeline_->totals(); }

}  // namespace ibeet::client
