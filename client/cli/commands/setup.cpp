#include <unistd.h>

#include "cli/commands/all.h"
#include "cli/files/key_output.h"
#include "cli/options/suite.h"
#include "ibeet/authority.h"

namespace ibeet::cli {
namespace {

int run_setup(const Arguments& arguments) {
  const Suite suite = chosen_suite(arguments);
  const std::string& master_path = arguments.get("--master");
  if (master_path == arguments.get("--params")) throw UsageError("--params and --master name the same file");
  Output params_file(arguments.get("--params"), Output::Access::everyone);
  KeyOutput master_file(master_path);
  arguments.forbid_both("--passphrase-file", "--new-passphrase-file");
  master_file.set_passphrase(arguments.has("--passphrase-file")
                                 ? read_passphrase(arguments.get("--passphrase-file"), "--passphrase-file")
                                 : new_passphrase(arguments));

  const MasterKey master = setup(suite);
  master_file.write(master.expose_secret_bytes());
  // In this order, because parameters without their master key would encrypt what nobody can read.
  master_file.finish();
  try {
    params_file.write_line(master.params().to_text());
    params_file.finish();
  } catch (...) {
    if (master_path != "-") unlink(master_path.c_str());
    throw;
  }
  return kExitSuccess;
}

}  // namespace

Command setup_command() {
  Command command{
      "setup",
      "Make an authority's public parameters and master key",
      {suite_option(), Option::required("--params", "FILE", "New file for the public parameters"),
       Option::required("--master", "FILE", "New file for the master key, which reads everything"),
       Option::optional("--passphrase-file", "FILE", "The same as --new-passphrase-file")},
      "ibeet setup --params clinic.params --master clinic.master --passphrase",
      run_setup};
  add_locking_options(command);
  return command;
}

}  // namespace ibeet::cli
