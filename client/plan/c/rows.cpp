#include "input/cells/text.h"
#include "input/files/header.h"
#include "plan/c/boundary.h"

using namespace ibeet;
using namespace ibeet::plan::c;

namespace {

List::Texts column_names(const plan::Table& table) {
  List::Texts names;
  for (const plan::Column& column : table.columns) names.emplace_back(column.name);
  return names;
}

plan::WriterKeys keys_in(const ibeet_plan_keys& keys) {
  return {key_in<Params>(keys.params, "params"), optional_key_in<TagKey>(keys.tag_key, "tag_key"),
          optional_key_in<WriterKey>(keys.writer_key, "writer_key"),
          optional_key_in<TagKey>(keys.shift_key, "shift_key")};
}

ibeet_plan_row* encrypted_row(ibeet_plan_encryptor* encryptor, std::span<const plan::SourceCell> cells,
                              std::optional<Period> period) {
  const std::lock_guard turn(required(encryptor).turn);
  plan::EncryptedRow encrypted = encryptor->rows.encrypt_cells(cells, period);
  List::Texts capsules;
  for (const Capsule& capsule : encrypted.capsules) capsules.emplace_back(capsule.to_text());
  return new ibeet_plan_row{List(std::move(encrypted.cells)), List(std::move(capsules))};
}

}  // namespace

ibeet_plan_encryptor::ibeet_plan_encryptor(const plan::Table& declared, const plan::WriterKeys& given)
    : table(declared),
      keys(given),
      rows(declared, given),
      sources(List::Texts(rows.sources().begin(), rows.sources().end())),
      columns(column_names(declared)),
      sql_name(declared.sql_name()) {}

ibeet_plan_error* ibeet_plan_encryptor_new(const ibeet_plan* plan, ibeet_bytes table,
                                           const ibeet_plan_keys* keys, ibeet_plan_encryptor** encryptor) {
  return give(encryptor, [&] {
    const plan::Table& found = required(plan).plan.table(text_in(table));
    return new ibeet_plan_encryptor(found, keys_in(required(keys)));
  });
}

ibeet_plan_list ibeet_plan_encryptor_sources(const ibeet_plan_encryptor* encryptor) {
  return encryptor != nullptr ? encryptor->sources.view() : ibeet_plan_list{};
}

ibeet_plan_error* ibeet_plan_encryptor_positions(const ibeet_plan_encryptor* encryptor,
                                                 const ibeet_bytes* names, size_t count, size_t* positions) {
  return attempt([&] {
    if ((names == nullptr && count != 0) || positions == nullptr)
      throw Error(ErrorCode::invalid_argument, "the pointer to the names or the positions is NULL");
    std::vector<std::string> header;
    for (const ibeet_bytes name : std::span(names, count))
      header.push_back(input::is_text(text_in(name)) ? input::column_name(text_in(name)) : "");
    for (const std::string& source : required(encryptor).rows.sources()) {
      const std::vector<size_t> found = input::positions_in_header(source, header);
      if (found.size() > 1)
        throw Error(ErrorCode::invalid_argument, "several columns are named \"" + source + '"');
      *positions++ = found.empty() ? SIZE_MAX : found.front();
    }
  });
}

ibeet_plan_list ibeet_plan_encryptor_columns(const ibeet_plan_encryptor* encryptor) {
  return encryptor != nullptr ? encryptor->columns.view() : ibeet_plan_list{};
}

ibeet_bytes ibeet_plan_encryptor_table(const ibeet_plan_encryptor* encryptor) {
  return encryptor != nullptr ? bytes_in(encryptor->sql_name) : ibeet_bytes{"", 0};
}

void ibeet_plan_encryptor_free(ibeet_plan_encryptor* encryptor) { delete encryptor; }

ibeet_plan_error* ibeet_plan_encrypt(ibeet_plan_encryptor* encryptor, const ibeet_bytes* cells, size_t count,
                                     ibeet_plan_row** row) {
  return give(row, [&] {
    if (cells == nullptr) throw Error(ErrorCode::invalid_argument, "the pointer to the cells is NULL");
    std::vector<plan::SourceCell> given;
    for (const ibeet_bytes cell : std::span(cells, count)) given.push_back({text_in(cell)});
    return encrypted_row(encryptor, given, std::nullopt);
  });
}

ibeet_plan_error* ibeet_plan_encrypt_cells(ibeet_plan_encryptor* encryptor, const ibeet_plan_cell* cells,
                                           size_t count, const uint32_t* period, ibeet_plan_row** row) {
  return give(row, [&] {
    std::optional<Period> year;
    if (period != nullptr) year = checked_period(*period);
    return encrypted_row(encryptor, cells_in(cells, count), year);
  });
}

ibeet_plan_list ibeet_plan_row_cells(const ibeet_plan_row* row) {
  return row != nullptr ? row->cells.view() : ibeet_plan_list{};
}

ibeet_plan_list ibeet_plan_row_capsules(const ibeet_plan_row* row) {
  return row != nullptr ? row->capsules.view() : ibeet_plan_list{};
}

void ibeet_plan_row_free(ibeet_plan_row* row) { delete row; }
