#include "boundary.h"

namespace ibeet::c {
namespace {

ibeet_error out_of_memory{IBEET_SYSTEM, {"out of memory"}};

ibeet_error* new_error(int code, std::string_view message) noexcept {
  auto* error = new (std::nothrow) ibeet_error{code, {}};
  if (error == nullptr) return &out_of_memory;
  std::copy_n(message.begin(), std::min(message.size(), error->message.size() - 1), error->message.begin());
  return error;
}

}  // namespace

ibeet_error* current_error() noexcept {
  static_assert(static_cast<int>(ErrorCode::wrong_key) + 1 == IBEET_WRONG_KEY &&
                static_cast<int>(ErrorCode::system) + 1 == IBEET_SYSTEM);
  try {
    throw;
  } catch (const Error& error) {
    return new_error(static_cast<int>(error.code()) + 1, error.what());
  } catch (const CallbackFailure& failure) {
    return new_error(IBEET_CALLBACK, failure.what());
  } catch (const std::bad_alloc&) {
    return &out_of_memory;
  } catch (const std::exception& error) {
    return new_error(IBEET_SYSTEM, error.what());
  } catch (...) {
    return new_error(IBEET_SYSTEM, "an unknown failure");
  }
}

std::unique_ptr<ibeet_buffer> buffer_of(ByteView bytes) {
  auto buffer = std::make_unique<ibeet_buffer>(ibeet_buffer{SecretBytes(bytes.size() + 1)});
  std::ranges::copy(bytes, buffer->bytes_and_nul.begin());
  return buffer;
}

ByteView view(ibeet_bytes bytes) {
  if (bytes.data == nullptr && bytes.size != 0)
    throw Error(ErrorCode::invalid_argument, "an argument's data is NULL");
  return {static_cast<const uint8_t*>(bytes.data), bytes.size};
}

Kind kind_of(ibeet_bytes bytes) {
  const auto kind = static_cast<Kind>(bytes.size != 0 ? view(bytes).front() : 0);
  if (kind_name(kind).empty())
    throw Error(ErrorCode::malformed, "the bytes do not start with an ibeet header");
  return kind;
}

}  // namespace ibeet::c

const char* ibeet_version() { return IBEET_VERSION; }

int ibeet_error_code(const ibeet_error* error) { return error != nullptr ? error->code : 0; }
const char* ibeet_error_message(const ibeet_error* error) {
  return error != nullptr ? error->message.data() : "";
}

void ibeet_error_free(ibeet_error* error) {
  if (error != &ibeet::c::out_of_memory) delete error;
}

ibeet_bytes ibeet_buffer_bytes(const ibeet_buffer* buffer) {
  if (buffer == nullptr) return {"", 0};
  return {buffer->bytes_and_nul.data(), buffer->bytes_and_nul.size() - 1};
}

void ibeet_buffer_free(ibeet_buffer* buffer) { delete buffer; }
