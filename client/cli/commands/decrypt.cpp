#include "cli/commands/all.h"
#include "cli/files/io.h"
#include "cli/files/key_file.h"
#include "cli/files/key_ring.h"
#include "cli/options/common.h"
#include "input/cells/text.h"

namespace ibeet::cli {
namespace {

int run_decrypt(const Arguments& arguments) {
  const KeyRing keys(arguments.all("--key"));
  const auto tag_key = read_tag_key(arguments);
  const auto decrypt = [&](const Ciphertext& ciphertext) {
    return keys.open(ciphertext).decrypt(ciphertext, tag_key.get());
  };
  const std::string input = arguments.get_or("FILE", "-");
  Output output(arguments.get_or("--out", "-"));
  if (arguments.has("--raw")) {
    output.write(text_of(decrypt(read_one<Ciphertext>(input))));
  } else {
    for_each_in<Ciphertext>(input, [&](const Ciphertext& ciphertext) {
      const SecretBytes value = decrypt(ciphertext);
      if (!input::is_text(text_of(value))) {
        throw Error(ErrorCode::invalid_argument,
                    "the value is not UTF-8 text; for its exact bytes give --raw");
      }
      // Anyone can write a value, and a terminal would obey the escape sequences in it.
      output.write_line(output.is_terminal() ? std::string_view(printable(text_of(value))) : text_of(value));
    });
  }
  output.finish();
  return kExitSuccess;
}

}  // namespace

Command decrypt_command() {
  return {"decrypt",
          "Decrypt ciphertexts",
          {Option::optional("FILE", "", "Ciphertexts, one a line; default: standard input"), keys_option(),
           tag_key_option(), Option::flag("--raw", "Write one value's exact bytes, with no line end"),
           out_option()},
          "ibeet decrypt --key alice.key diagnosis.ct",
          run_decrypt};
}

}  // namespace ibeet::cli
