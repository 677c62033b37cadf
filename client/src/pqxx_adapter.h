// With ibeet/client/types.h, all that depends on the release of libpqxx.
#pragma once

#include "table_rows.h"

namespace ibeet::client {

template <class Field>
Bytes bytea_of(const Field& field) {
#if PQXX_VERSION_MAJOR < 7
  const detail::Binary bytes(field);
#else
  const auto bytes = field.template as<detail::Binary>();
#endif
  const auto* first = reinterpret_cast<const uint8_t*>(bytes.data());
  return {first, first + bytes.size()};
}

// One statement with any number of parameters, all as text.
pqxx::result execute_with_texts(pqxx::transaction_base& transaction, const std::string& sql,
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
