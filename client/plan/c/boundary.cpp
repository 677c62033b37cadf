#include "plan/c/boundary.h"

#include "ibeet/sql/rewriter.h"

struct ibeet_plan_error {
  int code;
  std::string message;
  std::string sqlstate = {};
  std::string hint = {};
  size_t position = 0;
};

namespace ibeet::plan::c {
namespace {

// The message is short enough to need no memory.
ibeet_plan_error* out_of_memory() noexcept {
  static ibeet_plan_error error{IBEET_SYSTEM, "out of memory"};
  return &error;
}

ibeet_plan_error* new_error(int code, const char* message) noexcept try {
  return new ibeet_plan_error{code, message};
} catch (const std::bad_alloc&) {
  return out_of_memory();
}

ibeet_plan_error* new_error(const sql::Refusal& refusal) noexcept try {
  return new ibeet_plan_error{IBEET_INVALID_ARGUMENT, refusal.what(), refusal.sqlstate(), refusal.hint(),
                              refusal.position()};
} catch (const std::bad_alloc&) {
  return out_of_memory();
}

}  // namespace

List::List(Texts texts) : texts_(std::move(texts)) {
  for (const auto& text : texts_) views_.push_back(text ? bytes_in(*text) : ibeet_bytes{});
}

ibeet_plan_error* current_error() noexcept {
  static_assert(static_cast<int>(ErrorCode::system) + 1 == IBEET_SYSTEM);
  try {
    throw;
  } catch (const sql::Refusal& refusal) {
    return new_error(refusal);
  } catch (const CallbackFailure& failure) {
    return new_error(IBEET_CALLBACK, failure.what());
  } catch (const Error& error) {
    return new_error(static_cast<int>(error.code()) + 1, error.what());
  } catch (const std::bad_alloc&) {
    return out_of_memory();
  } catch (const std::exception& error) {
    return new_error(IBEET_SYSTEM, error.what());
  } catch (...) {
    return new_error(IBEET_SYSTEM, "an unknown failure");
  }
}

std::string_view text_in(ibeet_bytes bytes) {
  if (bytes.data == nullptr && bytes.size != 0)
    throw Error(ErrorCode::invalid_argument, "an argument's data is NULL");
  return {static_cast<const char*>(bytes.data), bytes.size};
}

std::string path_in(ibeet_bytes bytes) {
  if (text_in(bytes).find('\0') != std::string_view::npos)
    throw Error(ErrorCode::invalid_argument, "the path holds a NUL");
  return std::string(text_in(bytes));
}

std::vector<SourceCell> cells_in(const ibeet_plan_cell* cells, size_t count) {
  if (cells == nullptr && count != 0)
    throw Error(ErrorCode::invalid_argument, "the pointer to the cells is NULL");
  std::vector<SourceCell> given;
  for (const ibeet_plan_cell& cell : std::span(cells, count))
    given.push_back({text_in(cell.text), cell.is_number != 0});
  return given;
}

}  // namespace ibeet::plan::c

ibeet_plan_list ibeet_plan_texts_list(const ibeet_plan_texts* texts) {
  return texts != nullptr ? texts->list.view() : ibeet_plan_list{};
}

void ibeet_plan_texts_free(ibeet_plan_texts* texts) { delete texts; }

int ibeet_plan_error_code(const ibeet_plan_error* error) { return error != nullptr ? error->code : 0; }

const char* ibeet_plan_error_message(const ibeet_plan_error* error) {
  return error != nullptr ? error->message.c_str() : "";
}

const char* ibeet_plan_error_sqlstate(const ibeet_plan_error* error) {
  return error != nullptr ? error->sqlstate.c_str() : "";
}

const char* ibeet_plan_error_hint(const ibeet_plan_error* error) {
  return error != nullptr ? error->hint.c_str() : "";
}

size_t ibeet_plan_error_position(const ibeet_plan_error* error) {
  return error != nullptr ? error->position : 0;
}

void ibeet_plan_error_free(ibeet_plan_error* error) {
  if (error != ibeet::plan::c::out_of_memory()) delete error;
}
