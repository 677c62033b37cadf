#include "cli/files/consent_list.h"
#include "cli/files/erasure_list.h"
#include "fuzz/fuzzing.h"

// Whatever a row grants must read back as the same terms, and a list of erasures as the same list.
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
  allowing_refusal([&] {
    const std::vector<owners::Bar> bars =
        cli::read_erasure_list(source_of(text_of({data, size}), 1 + size % 7));
    require(cli::read_erasure_list(source_of(cli::erasure_list_of(bars), 64)) == bars);
  });
  return 0;
}
