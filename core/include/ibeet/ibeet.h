// Identity-based encryption with equality test and flexible authorization: the paper's algorithms, one call
// each. They take inline ciphertexts and prepare their keys anew; for many values, or for the shared form,
// use Extractor, Encryptor, Decryptor and Tester.
#pragma once

#include "ibeet/authority.h"
#include "ibeet/canonical.h"
#include "ibeet/decryptor.h"
#include "ibeet/encryptor.h"
#include "ibeet/error.h"
#include "ibeet/locked_key.h"
#include "ibeet/opening_keeper.h"
#include "ibeet/registrar.h"
#include "ibeet/scope.h"
#include "ibeet/study.h"
#include "ibeet/tester.h"

namespace ibeet {

SecretKey extract(const MasterKey& master, std::string_view identity);

Ciphertext encrypt(const Params& params, std::string_view identity, ByteView value,
                   const EncryptOptions& options = {});
SecretBytes decrypt(const SecretKey& key, CiphertextView ciphertext, const TagKey* tag_key = nullptr);

Trapdoor trapdoor1(const SecretKey& key);
ValueTrapdoor trapdoor2(const SecretKey& key, CiphertextView ciphertext, const TagKey* tag_key = nullptr);

Tag hash_tag(CiphertextView ciphertext, const Trapdoor& trapdoor);

// Whether two ciphertexts hold the same value. Where the paper outputs ⊥, these throw.
bool test1(CiphertextView a, const Trapdoor& for_a, CiphertextView b, const Trapdoor& for_b);
bool test2(CiphertextView a, const ValueTrapdoor& for_a, CiphertextView b, const ValueTrapdoor& for_b);
bool test3(CiphertextView a, const Trapdoor& for_a, CiphertextView b, const ValueTrapdoor& for_b);
bool test3(CiphertextView a, const ValueTrapdoor& for_a, CiphertextView b, const Trapdoor& for_b);

}  // namespace ibeet
