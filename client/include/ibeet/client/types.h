// libpqxx, with ibeet's types as parameters and results:
//
//   execute(transaction, "SELECT ibeet_hash_tag($1, $2::ibeet_trapdoor)", ciphertext, trapdoor)
//   execute(transaction, "... = $1::ibeet_secret::ibeet_tag", hidden(tag))
//   field.as<ibeet::Tag>(), field.as<std::optional<ibeet::Ciphertext>>()
//
// Passing a master key, a secret key or a tag key does not compile. This file and src/pqxx_adapter.* hold all
// that depends on the release of libpqxx.
#pragma once

#include <concepts>
#include <pqxx/pqxx>

#include "ibeet/ciphertext.h"
#include "ibeet/error.h"
#include "ibeet/keys.h"
#include "ibeet/study.h"
#include "ibeet/tag.h"

#define IBEET_PQXX_RELEASE (PQXX_VERSION_MAJOR * 100 + PQXX_VERSION_MINOR)

namespace ibeet::client {

// One statement with bound parameters, in the way that each release of libpqxx wants it.
template <class... Parameters>
pqxx::result execute(pqxx::transaction_base& transaction, const std::string& sql,
                     const Parameters&... parameters) {
#if IBEET_PQXX_RELEASE < 710
  return transaction.exec_params(sql, parameters...);
#else
  pqxx::params all;
  (all.append(parameters), ...);
  return transaction.exec(sql, all);
#endif
}

template <class T, class... Options>
concept OneOf = (std::same_as<T, Options> || ...);

// What the server may see.
template <class T>
concept Sendable = OneOf<T, Params, Capsule, Ciphertext, Tag, Trapdoor, ValueTrapdoor>;

namespace detail {

template <class T>
std::string sql_text(const T& object) {
  static_assert(Sendable<T>, "ibeet: master keys, secret keys and tag keys must not reach the server");
  if constexpr (OneOf<T, Trapdoor, ValueTrapdoor>) {
    return std::string(std::string_view(object.expose_secret_text()));
  } else if constexpr (Sendable<T>) {
    return object.to_text();
  } else {
    return {};
  }
}

#if PQXX_VERSION_MAJOR < 7

template <class T>
struct Traits {
  static constexpr const char* name() noexcept { return "ibeet object"; }
  static constexpr bool has_null() noexcept { return false; }
  static bool is_null(const T& /*object*/) { return false; }
  [[noreturn]] static T null() { throw pqxx::conversion_error("NULL where an ibeet object is expected"); }
  static void from_string(const char* text, T& object) { object = T::from_text(text); }
  static std::string to_string(const T& object) { return sql_text(object); }
};

// libpqxx 6 reads a field into a default-constructed object, and ours have no empty state.
// NOLINTBEGIN(bugprone-macro-parentheses): T is a type
#define IBEET_PQXX_TYPE(T)                                               \
  template <>                                                            \
  struct string_traits<T> : ibeet::client::detail::Traits<T> {};         \
  template <>                                                            \
  inline T field::as<T>() const {                                        \
    return is_null() ? string_traits<T>::null() : T::from_text(c_str()); \
  }                                                                      \
  template <>                                                            \
  inline std::optional<T> field::as<std::optional<T>>() const {          \
    return is_null() ? std::nullopt : std::optional(as<T>());            \
  }
// NOLINTEND(bugprone-macro-parentheses)

#else

template <class T>
struct Traits {
  static constexpr bool converts_to_string = true;
  static constexpr bool converts_from_string = true;
  static size_t size_buffer(const T& object) { return sql_text(object).size() + 1; }
#if PQXX_VERSION_MAJOR >= 8
  static T from_string(std::string_view text, pqxx::ctx /*context*/ = {}) { return T::from_text(text); }
  static std::string_view to_buf(std::span<char> buffer, const T& object, pqxx::ctx /*context*/ = {}) {
    const std::string text = sql_text(object);
    if (text.size() > buffer.size()) throw pqxx::conversion_overrun("no room for an ibeet object");
    return {buffer.data(), text.copy(buffer.data(), text.size())};
  }
#else
  static T from_string(std::string_view text) { return T::from_text(text); }
  static char* into_buf(char* begin, char* end, const T& object) {
    return pqxx::string_traits<std::string>::into_buf(begin, end, sql_text(object));
  }
  static pqxx::zview to_buf(char* begin, char* end, const T& object) {
    return {begin, into_buf(begin, end, object) - begin - 1};
  }
#endif
};

#define IBEET_PQXX_TYPE(T)                                       \
  template <>                                                    \
  struct string_traits<T> : ibeet::client::detail::Traits<T> {}; \
  template <>                                                    \
  struct nullness<T> : no_null<T> {};

#endif

#if PQXX_VERSION_MAJOR < 7
using Binary = pqxx::binarystring;
#elif IBEET_PQXX_RELEASE < 709
using Binary = std::basic_string<std::byte>;
#else
using Binary = pqxx::bytes;
#endif

}  // namespace detail

// A parameter in binary format: a bytea, or the bytes of one of our objects.
inline detail::Binary binary(ByteView bytes) {
#if PQXX_VERSION_MAJOR < 7
  return detail::Binary(bytes.data(), bytes.size());
#else
  const auto* first = reinterpret_cast<const std::byte*>(bytes.data());
  return {first, first + bytes.size()};
#endif
}

// A parameter of SQL type ibeet_secret, which the server prints, and so logs, only as "(hidden)".
template <OneOf<Trapdoor, ValueTrapdoor, StudyKey> Secret>
auto hidden(const Secret& secret) {
  return binary(secret.expose_secret_bytes());
}
inline auto hidden(const Tag& tag) { return binary(tag.bytes()); }

// Passes on the server's notices and warnings for as long as it lives. libpqxx may drop them otherwise.
class NoticeListener {
 public:
  // `hear` must not throw.
  NoticeListener(pqxx::connection& connection, void (*hear)(std::string_view));
  NoticeListener(const NoticeListener&) = delete;
  NoticeListener& operator=(const NoticeListener&) = delete;
  ~NoticeListener();

 private:
  struct Handler;
  std::unique_ptr<Handler> handler_;
};

}  // namespace ibeet::client

namespace pqxx {

IBEET_PQXX_TYPE(ibeet::Params)
IBEET_PQXX_TYPE(ibeet::Capsule)
IBEET_PQXX_TYPE(ibeet::Ciphertext)
IBEET_PQXX_TYPE(ibeet::Tag)
IBEET_PQXX_TYPE(ibeet::Trapdoor)
IBEET_PQXX_TYPE(ibeet::ValueTrapdoor)
// These can be read, from the ibeet_keys extension. Sending one meets the static_assert above.
IBEET_PQXX_TYPE(ibeet::MasterKey)
IBEET_PQXX_TYPE(ibeet::SecretKey)
IBEET_PQXX_TYPE(ibeet::TagKey)

}  // namespace pqxx

#undef IBEET_PQXX_TYPE
