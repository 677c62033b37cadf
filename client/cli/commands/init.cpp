#include <unistd.h>

#include <csignal>
#include <filesystem>

#include "cli/commands/all.h"
#include "cli/files/key_output.h"
#include "cli/options/suite.h"
#include "ibeet/authority.h"
#include "ibeet/registrar.h"
#include "ibeet/tag.h"
#include "ibeet/writer_key.h"

namespace ibeet::cli {
namespace {

struct Role {
  const char* suffix;
  const char* holders;
  const char* power;
};

constexpr std::array kRoles{
    Role{".params", "everyone", "Public. Encrypts to any patient."},
    Role{".master", "the authority alone",
         "Issues every patient's key, and so decrypts everything. Back it up: nothing can replace it."},
    Role{".registrar", "the office that records consents",
         "Consents for any patient, and opens every tag. Guard it as you do the master key."},
    Role{".tagkey", "writers and analysts; never the server",
         "Names the value behind any opened tag, if the value can be guessed."},
    Role{".writerkey", "one writer; never analysts or the server",
         "Keeps tables small. Decrypts all that was written with it, so each other writer makes its own."},
    Role{".shiftkey", "writers; never analysts or the server",
         "Shifts each patient's dates, and can shift them back."}};

// Unless it is kept, it removes the files that it was told of. Signals wait until it is gone.
class AllOrNothing {
 public:
  AllOrNothing() {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &earlier_mask_);
  }
  AllOrNothing(const AllOrNothing&) = delete;
  AllOrNothing& operator=(const AllOrNothing&) = delete;
  ~AllOrNothing() {
    for (const std::string& path : paths_) unlink(path.c_str());
    pthread_sigmask(SIG_SETMASK, &earlier_mask_, nullptr);
  }

  template <class File>
  void finish(File& file, const std::string& path) {
    file.finish();
    paths_.push_back(path);
  }
  void keep() { paths_.clear(); }

 private:
  sigset_t earlier_mask_{};
  std::vector<std::string> paths_;
};

void make_keys(const std::string& name, Suite suite, const Arguments& arguments) {
  Output params(name + ".params", Output::Access::everyone);
  KeyOutput master(name + ".master");
  KeyOutput registrar(name + ".registrar");
  KeyOutput tag_key(name + ".tagkey");
  KeyOutput writer_key(name + ".writerkey");
  KeyOutput shift_key(name + ".shiftkey");

  // Not the other three: each writer and analyst would have to learn the master key's passphrase.
  const std::optional<Passphrase> passphrase = new_passphrase(arguments);
  master.set_passphrase(passphrase);
  registrar.set_passphrase(passphrase);

  const MasterKey master_key = setup(suite);
  params.write_line(master_key.params().to_text());
  master.write(master_key.expose_secret_bytes());
  registrar.write(registrar_key(master_key).expose_secret_bytes());
  tag_key.write(TagKey::generate().expose_secret_bytes());
  writer_key.write(WriterKey::generate().expose_secret_bytes());
  shift_key.write(TagKey::generate().expose_secret_bytes());

  AllOrNothing files;
  files.finish(master, name + ".master");
  files.finish(registrar, name + ".registrar");
  files.finish(tag_key, name + ".tagkey");
  files.finish(writer_key, name + ".writerkey");
  files.finish(shift_key, name + ".shiftkey");
  // Last, so that after a power cut nothing can be encrypted for keys that are missing.
  files.finish(params, name + ".params");
  files.keep();
}

int run_init(const Arguments& arguments) {
  const std::string& name = arguments.get("NAME");
  const std::filesystem::path stem = std::filesystem::path(name).filename();
  if (stem.empty() || stem == "." || stem == ".." || name == "-")
    throw UsageError("NAME is how the files' names start, as in clinic or keys/clinic");
  make_keys(name, chosen_suite(arguments), arguments);

  Output output;
  for (const Role& role : kRoles) {
    output.write_line(printable(name + role.suffix + ": for " + role.holders));
    output.write_line(std::string("  ") + role.power);
  }
  const bool is_locked = arguments.has("--passphrase") || arguments.has("--new-passphrase-file");
  output.write_line(is_locked
                        ? "\nThe passphrase locks the master key and the registrar's; the others have none."
                        : "\nNo key has a passphrase.");
  output.write_line("'ibeet lock' gives a holder's copy its own.");
  output.finish();
  return kExitSuccess;
}

}  // namespace

Command init_command() {
  return {
      "init",
      "Make all of a new clinic's keys, and say who gets which",
      {Option::required("NAME", "", "The new files are NAME.params, NAME.master and so on"), suite_option(),
       Option::flag("--passphrase", "Ask for a passphrase, to lock the master key and the registrar's"),
       new_passphrase_file_option()},
      "ibeet init clinic --passphrase",
      run_init};
}

}  // namespace ibeet::cli
