// Setting up, and issuing keys.
#include "boundary.h"

using namespace ibeet;
using namespace ibeet::c;

struct ibeet_extractor : Extractor {
  using Extractor::Extractor;
};

struct ibeet_registrar : Registrar {
  using Registrar::Registrar;
};

ibeet_error* ibeet_setup(int suite, ibeet_buffer** master_key) {
  return give(master_key, [suite] {
    if (suite != IBEET_NTRU && suite != IBEET_RLWE)
      throw Error(ErrorCode::invalid_argument, "there is no such suite");
    return buffer_of(setup(static_cast<Suite>(suite)).expose_secret_bytes());
  });
}

ibeet_error* ibeet_extractor_new(ibeet_bytes master_key, ibeet_extractor** extractor) {
  return give(extractor, [&] { return std::make_unique<ibeet_extractor>(object<MasterKey>(master_key)); });
}

ibeet_error* ibeet_extract(const ibeet_extractor* extractor, ibeet_bytes identity,
                           ibeet_buffer** secret_key) {
  return give(secret_key, [&] {
    return buffer_of(handle(extractor).extract(text_of(view(identity))).expose_secret_bytes());
  });
}

void ibeet_extractor_free(ibeet_extractor* extractor) { delete extractor; }

ibeet_error* ibeet_registrar_new(ibeet_bytes registrar_key, ibeet_registrar** registrar) {
  return give(registrar,
              [&] { return std::make_unique<ibeet_registrar>(object<RegistrarKey>(registrar_key)); });
}

ibeet_error* ibeet_registrar_trapdoor(const ibeet_registrar* registrar, ibeet_bytes identity,
                                      ibeet_buffer** trapdoor) {
  return give(trapdoor, [&] {
    return buffer_of(handle(registrar).trapdoor(text_of(view(identity))).expose_secret_bytes());
  });
}

void ibeet_registrar_free(ibeet_registrar* registrar) { delete registrar; }
