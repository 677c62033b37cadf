#include <algorithm>
#include <cstdio>
#include <deque>
#include <set>
#include <system_error>

#include "input/files/errors.h"
#include "load/file_rows.h"
#include "plan/c/boundary.h"
#include "plan/source_reader.h"

using namespace ibeet;
using namespace ibeet::plan::c;

namespace {

constexpr size_t kMostRowsInBatch = 2000;
constexpr size_t kMostBytesInBatch = size_t{8} << 20;

input::Source file_source(const std::string& path) {
  const auto failure = [path] {
    return Error(ErrorCode::system, "cannot read " + path + ": " + std::generic_category().message(errno));
  };
  FILE* opened = std::fopen(path.c_str(), "rbe");
  if (opened == nullptr) throw failure();
  return [file = std::shared_ptr<FILE>(opened, [](FILE* each) { std::fclose(each); }),
          failure](std::span<char> buffer) {
    const size_t count = std::fread(buffer.data(), 1, buffer.size(), file.get());
    if (std::ferror(file.get()) != 0) throw failure();
    return count;
  };
}

// It ends where the cells that wait do, and goes on when there are more. A row's line is its number.
class AddedRows : public input::Rows {
 public:
  AddedRows(std::span<const plan::SourceCell>& waiting, const std::vector<std::string>& sources,
            const std::vector<input::Column>& columns)
      : waiting_(&waiting), sources_(&sources), cells_(columns.size()) {
    for (const input::Column& column : columns)
      positions_.push_back(std::ranges::find(sources, column.name) - sources.begin());
  }

  std::span<const input::RawCell> next() override {
    if (waiting_->empty()) return {};
    ++line_;
    return take_row(*waiting_);
  }
  size_t line() const override { return line_; }
  void preview(const Visitor& visit) override try {
    for (std::span<const plan::SourceCell> ahead = *waiting_; !ahead.empty();) visit(take_row(ahead));
  } catch (const Error&) {  // NOLINT(bugprone-empty-catch): `next` reports it in its turn
  }
  std::vector<std::string> warnings() const override { return {}; }

 private:
  std::span<const input::RawCell> take_row(std::span<const plan::SourceCell>& rows) {
    for (size_t i = 0; i < cells_.size(); ++i) try {
        cells_[i] = plan::raw_cell(rows[positions_[i]]);
      } catch (const Error& error) {
        input::refuse(line_, "column \"" + (*sources_)[positions_[i]] + "\": " + error.what(), error.code());
      }
    rows = rows.subspan(sources_->size());
    return cells_;
  }

  std::span<const plan::SourceCell>* waiting_;
  const std::vector<std::string>* sources_;
  std::vector<size_t> positions_;
  std::vector<input::RawCell> cells_;
  size_t line_ = 0;
};

}  // namespace

struct ibeet_plan_load {
  ibeet_plan_load(ibeet_plan_encryptor& encryptor, const std::string& path)
      : encryptor_(&encryptor),
        options_(plan::read_options(encryptor.table.file)),
        guard_(plan(),
               [this](std::span<const input::Cell> row, size_t line) {
                 ready_.push_back({{row.begin(), row.end()}, line});
               }),
        is_of_file_(!path.empty()) {
    if (is_of_file_)
      rows_.emplace(plan(), std::make_unique<input::Lines>(file_source(path), options_.encoding), options_);
  }

  void add(std::span<const plan::SourceCell> cells) {
    const std::vector<std::string>& sources = encryptor_->rows.sources();
    if (is_of_file_ || has_ended_) input::refuse("this load takes no more rows");
    if (cells.size() % sources.size() != 0) input::refuse("the last row lacks cells");
    if (cells.empty()) return end();
    waiting_ = cells;
    if (!rows_) {
      rows_.emplace(plan(), [&](const std::vector<input::Column>& columns) {
        return input::TableReader(std::make_unique<AddedRows>(waiting_, sources, columns), columns, options_);
      });
    }
    while (rows_->read_one(guard_, {})) {
    }
  }

  ibeet_plan_row* next() {
    List::Texts cells;
    List::Texts capsules;
    std::set<CapsuleId> given;
    size_t bytes = 0;
    for (size_t count = 0; count < kMostRowsInBatch && bytes < kMostBytesInBatch && has_ready_row();
         ++count) {
      plan::EncryptedRow row = encrypted(ready_.front());
      ready_.pop_front();
      for (std::optional<std::string>& cell : row.cells) {
        bytes += cell ? cell->size() : 0;
        cells.push_back(std::move(cell));
      }
      for (const Capsule& capsule : row.capsules) {
        if (!given.insert(capsule.id()).second) continue;
        capsules.emplace_back(capsule.to_text());
        bytes += capsule.bytes().size();
      }
    }
    return new ibeet_plan_row{List(std::move(cells)), List(std::move(capsules))};
  }

  std::vector<std::string> warnings() const { return rows_ ? rows_->warnings() : std::vector<std::string>(); }

  // Else a caller who went on would lose a row, or read cells that are gone.
  template <class Work>
  auto unless_failed(const Work& work) {
    if (has_failed_) input::refuse("the load has failed already");
    try {
      return work();
    } catch (...) {
      has_failed_ = true;
      throw;
    }
  }

 private:
  struct ReadyRow {
    List::Texts values;
    size_t line;
  };

  load::Plan plan() const { return load::plan_of(encryptor_->table, encryptor_->keys.shift_key); }

  void end() {
    has_ended_ = true;
    guard_.flush();
  }

  bool has_ready_row() {
    while (ready_.empty() && is_of_file_ && !has_ended_) {
      if (!rows_ || !rows_->read_one(guard_, {})) end();
    }
    return !ready_.empty();
  }

  plan::EncryptedRow encrypted(const ReadyRow& row) const try {
    const std::lock_guard turn(encryptor_->turn);
    return encryptor_->rows.encrypt_values(std::vector<plan::Cell>(row.values.begin(), row.values.end()));
  } catch (const Error& error) {
    throw input::at_line(row.line, error);
  }

  ibeet_plan_encryptor* encryptor_;
  input::ReadOptions options_;
  load::RepeatGuard guard_;
  std::span<const plan::SourceCell> waiting_;
  std::optional<load::FileRows> rows_;
  std::deque<ReadyRow> ready_;
  bool is_of_file_;
  bool has_ended_ = false;
  bool has_failed_ = false;
};

ibeet_plan_error* ibeet_plan_load_new(ibeet_plan_encryptor* encryptor, ibeet_bytes path,
                                      ibeet_plan_load** load) {
  return give(load, [&] { return new ibeet_plan_load(required(encryptor), path_in(path)); });
}

ibeet_plan_error* ibeet_plan_load_add(ibeet_plan_load* load, const ibeet_plan_cell* cells, size_t count) {
  return attempt([&] { required(load).unless_failed([&] { load->add(cells_in(cells, count)); }); });
}

ibeet_plan_error* ibeet_plan_load_next(ibeet_plan_load* load, ibeet_plan_row** rows) {
  return give(rows, [&] { return required(load).unless_failed([&] { return load->next(); }); });
}

ibeet_plan_error* ibeet_plan_load_warnings(const ibeet_plan_load* load, ibeet_plan_texts** warnings) {
  return give(warnings, [&] {
    const std::vector<std::string> found = required(load).warnings();
    return new ibeet_plan_texts{List({found.begin(), found.end()})};
  });
}

void ibeet_plan_load_free(ibeet_plan_load* load) { delete load; }
