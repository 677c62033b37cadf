// Prints hashes of Setup, Extract and Encrypt on fixed coins. Every compiler, optimisation level and back end
// must print known_answers.txt.
#include <iostream>

#include "builds/seeded.h"

using namespace ibeet;

int main() try {
  const auto print = [](Suite suite, const char* step, Hash& hash) {
    std::cout << suite_name(suite) << ' ' << step << ' ' << to_hex(hash.digest()) << '\n';
  };
  for (const Suite suite : {Suite::ntru, Suite::rlwe}) {
    const MasterKey master = seeded_master(suite);
    print(suite, "setup", Hash(Domain::checksum).add(master.expose_secret_bytes()));

    Hash keys(Domain::checksum);
    const Extractor extractor(master);
    for (int i = 0; i < (suite == Suite::ntru ? 100 : 3); ++i)
      keys.add(extractor.extract(std::to_string(i)).expose_secret_bytes());
    print(suite, "extract", keys);
    print(suite, "encrypt",
          Hash(Domain::checksum).add(seeded_ciphertext(master.params(), "alice", "obese").bytes()));
    const EncryptOptions labelled{.label = Label{scope_id("visits.dx"), 2025}};
    print(suite, "label",
          Hash(Domain::checksum).add(seeded_ciphertext(master.params(), "alice", "obese", labelled).bytes()));
    const Registrar registrar(registrar_key(master));
    print(suite, "consent-key",
          Hash(Domain::checksum).add(registrar.tester(master.params().recipient("alice")).consent_key()));
  }
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
