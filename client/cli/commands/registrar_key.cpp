#include "cli/commands/all.h"
#include "cli/files/key_file.h"
#include "cli/files/key_output.h"
#include "ibeet/registrar.h"

namespace ibeet::cli {
namespace {

int run_registrar_key(const Arguments& arguments) {
  KeyOutput output(arguments.get("--out"));
  const RegistrarKey key = registrar_key(read_one<MasterKey>(arguments.get("--master")));
  output.set_passphrase(new_passphrase(arguments));
  output.write(key.expose_secret_bytes());
  output.finish();
  return kExitSuccess;
}

}  // namespace

Command registrar_key_command() {
  Command command{"registrar-key",
                  "Issue the key that consents for all owners; it opens every tag",
                  {Option::required("--master", "FILE", "The master key"),
                   Option::required("--out", "FILE", "New file for the registrar's key")},
                  "ibeet registrar-key --master clinic.master --out clinic.registrar --passphrase",
                  run_registrar_key};
  add_locking_options(command);
  return command;
}

}  // namespace ibeet::cli
