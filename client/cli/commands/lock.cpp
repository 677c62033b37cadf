#include "cli/commands/all.h"
#include "cli/files/key_file.h"
#include "cli/files/key_output.h"

namespace ibeet::cli {
namespace {

int run_lock(const Arguments& arguments) {
  const std::string option = new_passphrase_file_option().name;
  KeyOutput output(arguments.get("--out"));
  KeyFile file(arguments.get("FILE"));
  file.expect_any("key");
  // The old passphrase is asked for before the new one.
  const SecretBytes first = file.parse_any_key();
  output.set_passphrase(arguments.has(option) ? read_passphrase(arguments.get(option), option)
                                              : ask_new_passphrase(option));
  output.write(first);
  while (file.next()) output.write(file.parse_any_key());
  output.finish();
  if (arguments.get("FILE") != "-")
    notice(display_name(arguments.get("FILE")) +
           " still opens as before. Try the new file, then destroy the old one and its copies");
  return kExitSuccess;
}

}  // namespace

Command lock_command() {
  return {"lock",
          "Set or change the passphrase of a file of keys",
          {Option::required("FILE", "", "Master, registrar, secret, study, tag or writer keys"),
           Option::required("--out", "FILE", "New file for the locked keys"), new_passphrase_file_option()},
          "ibeet lock alice.key --out alice-locked.key",
          run_lock};
}

}  // namespace ibeet::cli
