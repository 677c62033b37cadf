#include "connect/binary.h"
#include "connect/request.h"
#include "connect/wire.h"
#include "fuzz/fuzzing.h"

namespace {

using namespace ibeet;
using namespace ibeet::connect;
using namespace ibeet::connect::oid;

// With arrays of booleans, bytea, text, floats, dates and numerics.
constexpr std::array kTypes{kBool,  kBytea, kChar,    kInt2,      kInt4,        kInt8,     kText,
                            kOid,   kBox,   kFloat4,  kFloat8,    kDate,        kTime,     kTimetz,
                            kJsonb, kUuid,  kNumeric, kTimestamp, kTimestamptz, kInterval, 1000U,
                            1001U,  1009U,  1022U,    1182U,      1231U};

// What was read from binary must survive being written and read again.
void read_value(uint32_t type, std::string_view bytes) {
  const std::string text = from_binary(type, bytes);
  const std::string again = from_binary(type, to_binary(type, text));
  require(again == text);
}

void read_statements(std::string_view text) {
  for (const sql::ParsedStatement& statement : sql::parse(text)) {
    const Request request = request_of(text, statement, 0);
    if (request.kind != Request::Kind::select && request.kind != Request::Kind::declare) continue;
    const std::vector<sql::ParsedStatement> inner = sql::parse(request.query.text);
    require(inner.size() == 1 && inner[0].root.is("SelectStmt"));
  }
}

}  // namespace

// The first byte is a message's type, and also chooses a value's.
extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  if (size == 0) return 0;
  const std::string_view body = text_of({data + 1, size - 1});
  const uint32_t type = kTypes[data[0] % kTypes.size()];
  allowing_refusal([&] { read_greeting(body); });
  allowing_refusal([&] { read_statements(read_message(static_cast<char>(data[0]), body).text); });
  allowing_refusal([&] { read_value(type, body); });
  allowing_refusal([&] { read_value(type, to_binary(type, body)); });
  return 0;
}
