// Where C++ exceptions and types end and those of c.h begin.
#pragma once

#include "ibeet/c.h"
#include "ibeet/ibeet.h"

struct ibeet_error {
  int code;
  std::array<char, 256> message;
};

struct ibeet_buffer {
  ibeet::SecretBytes bytes_and_nul;
};

namespace ibeet::c {

struct CallbackFailure : std::runtime_error {
  using std::runtime_error::runtime_error;
};

ibeet_error* current_error() noexcept;

// Runs `make`, which gives a unique_ptr, and hands that over.
template <class Result, class Make>
ibeet_error* give(Result** result, const Make& make) noexcept {
  try {
    if (result == nullptr) throw Error(ErrorCode::invalid_argument, "the pointer for the result is NULL");
    *result = nullptr;
    *result = make().release();
    return nullptr;
  } catch (...) {
    return current_error();
  }
}

std::unique_ptr<ibeet_buffer> buffer_of(ByteView bytes);
ByteView view(ibeet_bytes bytes);

template <class Object>
Object object(ibeet_bytes bytes) {
  return Object::from_bytes(view(bytes));
}

template <class Object>
std::optional<Object> optional_object(ibeet_bytes bytes) {
  return bytes.size != 0 ? std::optional(object<Object>(bytes)) : std::nullopt;
}

template <class Object>
const Object* or_null(const std::optional<Object>& given) {
  return given ? &*given : nullptr;
}

template <class Handle>
const Handle& handle(const Handle* pointer) {
  if (pointer == nullptr) throw Error(ErrorCode::invalid_argument, "the handle is NULL");
  return *pointer;
}

// The kind that an object's first byte names.
Kind kind_of(ibeet_bytes bytes);

}  // namespace ibeet::c
