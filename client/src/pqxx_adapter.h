// With ibeet/client/types.h, all that depends on the release of libpqxx.
#pragma once

#include "table_rows.h"

namespace ibeet::client {

// One statement, unnamed, with bound parameters.
template <class... Parameters>
pqxx::result execute(pqxx::transaction_base& transaction, const std::string& sql,
                     const Parameters&... parameters) {
#if PQXX_VERSION_MAJOR * 100 + PQXX_VERSION_MINOR < 710
  return transaction.exec_params(sql, parameters...);
#else
  return transaction.exec(sql, pqxx::params(parameters...));
#endif
}

// A parameter in binary format. It must not outlive the bytes.
inline auto binary(ByteView bytes) {
#if PQXX_VERSION_MAJOR < 7
  return pqxx::binarystring(bytes.data(), bytes.size());
#else
  return pqxx::binary_cast(bytes.data(), bytes.size());
#endif
}

inline Bytes bytea_of(const pqxx::field& field) {
#if PQXX_VERSION_MAJOR < 7
  const pqxx::binarystring bytes(field);
#elif PQXX_VERSION_MAJOR * 100 + PQXX_VERSION_MINOR < 709
  const auto bytes = field.as<std::basic_string<std::byte> >();
#else
  const auto bytes = field.as<pqxx::bytes>();
#endif
  const auto* first = reinterpret_cast<const uint8_t*>(bytes.data());
  return {first, first + bytes.size()};
}

// One statement with any number of parameters, all as text.
void execute_with_texts(pqxx::transaction_base& transaction, const std::string& sql,
                        const std::vector<std::string>& parameters);

// Rows for one COPY.
class CopyRows final : public TableRows {
 public:
  void clear() override;
  void add_null() override;
  void add_text(std::string_view text) override;
  void add_verbatim(std::string_view text) override;
  void end_row() override;
  void send(pqxx::transaction_base& transaction, const std::string& table,
            const std::string& columns) const override;

 private:
#if PQXX_VERSION_MAJOR < 7
  std::string lines_;  // in COPY's text format
#else
  std::vector<std::optional<std::string> > row_;
  std::vector<std::vector<std::optional<std::string> > > rows_;
#endif
};

}  // namespace ibeet::client
