// Where C++ exceptions and types end and those of ibeet/plan/c.h begin.
#pragma once

#include <mutex>

#include "ibeet/error.h"
#include "ibeet/plan/c.h"
#include "ibeet/plan/row_encryptor.h"

namespace ibeet::plan::c {

// Texts, and the view of them that C gets.
class List {
 public:
  using Texts = std::vector<std::optional<std::string>>;

  explicit List(Texts texts);
  List(const List&) = delete;
  List& operator=(const List&) = delete;

  ibeet_plan_list view() const { return {views_.data(), views_.size()}; }

 private:
  Texts texts_;
  std::vector<ibeet_bytes> views_;
};

struct CallbackFailure : std::runtime_error {
  using std::runtime_error::runtime_error;
};

ibeet_plan_error* current_error() noexcept;

template <class Work>
ibeet_plan_error* attempt(const Work& work) noexcept try {
  work();
  return nullptr;
} catch (...) {
  return current_error();
}

// Clears the result, and then sets it to what `make` gives.
template <class Result, class Make>
ibeet_plan_error* give(Result* result, const Make& make) noexcept {
  return attempt([&] {
    if (result == nullptr) throw Error(ErrorCode::invalid_argument, "the pointer for the result is NULL");
    *result = {};
    *result = make();
  });
}

template <class Object>
Object& required(Object* pointer) {
  if (pointer == nullptr) throw Error(ErrorCode::invalid_argument, "a handle or the keys' pointer is NULL");
  return *pointer;
}

std::string_view text_in(ibeet_bytes bytes);
std::string path_in(ibeet_bytes bytes);
std::vector<SourceCell> cells_in(const ibeet_plan_cell* cells, size_t count);
inline ibeet_bytes bytes_in(const std::string& text) { return {text.c_str(), text.size()}; }

template <class Key>
Key key_in(ibeet_bytes given, const char* field) try {
  const std::string_view text = text_in(given);
  return kind_of_text(text) ? Key::from_text(text) : Key::from_bytes(bytes_of(text));
} catch (const Error& error) {
  throw Error(error.code(), std::string(field) + ": " + error.what());
}

template <class Key>
std::optional<Key> optional_key_in(ibeet_bytes given, const char* field) {
  return given.size != 0 ? std::optional(key_in<Key>(given, field)) : std::nullopt;
}

}  // namespace ibeet::plan::c

struct ibeet_plan {
  ibeet::plan::Plan plan;
  ibeet::plan::c::List tables;
};

struct ibeet_plan_texts {
  ibeet::plan::c::List list;
};

struct ibeet_plan_encryptor {
  ibeet_plan_encryptor(const ibeet::plan::Table& declared, const ibeet::plan::WriterKeys& given);

  ibeet::plan::Table table;
  ibeet::plan::WriterKeys keys;
  std::mutex turn;
  ibeet::plan::RowEncryptor rows;
  ibeet::plan::c::List sources;
  ibeet::plan::c::List columns;
  std::string sql_name;
};

struct ibeet_plan_row {
  ibeet::plan::c::List cells;
  ibeet::plan::c::List capsules;
};
