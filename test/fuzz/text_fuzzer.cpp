// The text forms, and the texts of numbers, UUIDs and years.
#include "fuzz/fuzzing.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace ibeet;
  const std::string_view text = text_of({data, size});
  for_each_kind([&]<class Object>(Object* /*type*/) {
    const SecretBytes bytes = decode_text(Object::kKind, text);
    // An object has only one text.
    if (!bytes.empty() && static_cast<Kind>(bytes[0]) == Object::kKind) {
      require(text.find(encode_text(bytes)) != std::string_view::npos);
    }
    Object::from_bytes(bytes);
  });
  for (const auto canonical : {canonical_number, canonical_uuid}) {
    std::string once;
    allowing_refusal([&] { once = canonical(text); });
    require(once.empty() || canonical(once) == once);
  }
  std::vector<Period> years;
  allowing_refusal([&] { years = parse_years(text); });
  require(years.empty() || parse_years(describe_years(years)) == years);
  return 0;
}
