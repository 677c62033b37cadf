#include "cli/files/consent_list.h"
#include "fuzz/fuzzing.h"

// Whatever a row grants must read back as the same terms.
extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace ibeet;
  allowing_refusal([&] {
    cli::ConsentList list(source_of(text_of({data, size}), 1 + size % 7), {});
    while (const std::optional<client::SignedForm> form = list.next()) {
      const Consent consent = Consent::create({.role = "office",
                                               .scopes = form->scopes,
                                               .years = form->years,
                                               .until = form->until,
                                               .giver = Giver::registrar,
                                               .signed_on = form->signed_on});
      require(Consent::from_bytes(consent.bytes()).terms() == consent.terms());
    }
  });
  return 0;
}
