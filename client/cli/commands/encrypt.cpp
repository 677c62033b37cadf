#include "cli/commands/all.h"
#include "cli/files/key_file.h"
#include "cli/options/common.h"
#include "cli/options/labelling.h"
#include "cli/options/reading.h"
#include "cli/session.h"
#include "ibeet/client/value_writer.h"
#include "ibeet/scope.h"

namespace ibeet::cli {
namespace {

Ciphertext encrypt_shared(const Arguments& arguments, const Params& params, const std::string& identity,
                          ByteView value, const EncryptOptions& options) {
  client::ValueWriter writer(params, {.writer_key = read_writer_key(arguments), .encrypts_twice = true});
  Session session(arguments);
  Ciphertext ciphertext = writer.encrypt(session.database(), identity, value, options);
  session.commit();
  return ciphertext;
}

Ciphertext encrypt_inline(const Arguments& arguments, const Encryptor& encryptor, ByteView value,
                          const EncryptOptions& options) {
  const std::optional<WriterKey> key = read_writer_key(arguments);
  const CapsuleWriter writer = key ? encryptor.capsule_of(*key) : encryptor.new_capsule();
  return to_inline(writer.encrypt(value, options), writer.capsule());
}

int run_encrypt(const Arguments& arguments) {
  std::string identity = identity_argument(arguments);
  for (const std::string& scope : scope_arguments(arguments)) identity = scoped_identity(identity, scope);
  const std::optional<Label> label = label_argument(arguments);
  const size_t width = pad_to(arguments);
  const auto params = read_one<Params>(arguments.get("--params"));
  const auto tag_key = read_tag_key(arguments);
  Output output(arguments.get_or("--out", "-"), Output::Access::everyone);
  const SecretBytes value = read_value(arguments, [] {
    notice("the value has several lines, and is encrypted as one; for a list, use \"ibeet load\"");
  });
  if (is_ciphertext(value) && !arguments.has("--encrypt-twice"))
    throw std::runtime_error(
        "the value is encrypted already, and would equal no other; or give --encrypt-twice");

  const EncryptOptions options{tag_key.get(), width, named_type(arguments).value_or(ValueType::unknown).type,
                               0, label};
  const Ciphertext ciphertext = arguments.has("--shared") || arguments.has("--db")
                                    ? encrypt_shared(arguments, params, identity, value, options)
                                    : encrypt_inline(arguments, Encryptor(params, identity), value, options);
  output.write_line(ciphertext.to_text());
  output.finish();
  if (label && ciphertext.view().is_inline())
    notice(
        "a consent to a scope covers only shared values: store this one through ibeet_shared(), or give "
        "--db");
  return kExitSuccess;
}

}  // namespace

Command encrypt_command() {
  Command command{
      "encrypt",
      "Encrypt one value to an identity",
      {params_option(), Option::required("--identity", "ID", "Whose value it is"),
       Option::optional("--scope", "NAME", "Encrypt to IDENTITY/NAME"),
       Option::optional("--label", "SCOPE", "Label the value, so that consent can go by scope"),
       period_option(), tag_key_option(), pad_to_option(), writer_key_option(),
       Option::flag("--shared",
                    "Store the capsule in the database, and write the small form; --db implies it"),
       database_option(), encrypt_twice_option(), out_option()},
      "echo asthma | ibeet encrypt --params clinic.params --identity alice > diagnosis.ct\n"
      "ibeet encrypt --params clinic.params --identity alice --type date '4 March 2020'",
      run_encrypt};
  add_value_options(command);
  return command;
}

}  // namespace ibeet::cli
