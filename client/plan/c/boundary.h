// Where C++ exceptions and types end and those of ibeet/plan/c.h begin.
#pragma once

#include "ibeet/error.h"
#include "ibeet/plan/c.h"
#include "ibeet/plan/plan.h"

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

ibeet_plan_error* current_error() noexcept;

// Clears the result, and then sets it to what `make` gives.
template <class Result, class Make>
ibeet_plan_error* give(Result* result, const Make& make) noexcept {
  try {
    if (result == nullptr) throw Error(ErrorCode::invalid_argument, "the pointer for the result is NULL");
    *result = {};
    *result = make();
    return nullptr;
  } catch (...) {
    return current_error();
  }
}

template <class Object>
Object& required(Object* pointer) {
  if (pointer == nullptr) throw Error(ErrorCode::invalid_argument, "a handle or the keys' pointer is NULL");
  return *pointer;
}

std::string_view text_in(ibeet_bytes bytes);
inline ibeet_bytes bytes_in(const std::string& text) { return {text.c_str(), text.size()}; }

}  // namespace ibeet::plan::c

struct ibeet_plan {
  ibeet::plan::Plan plan;
  ibeet::plan::c::List tables;
};
