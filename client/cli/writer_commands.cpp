// ibeet encrypt, ibeet tag-key
#include "commands.h"
#include "common_options.h"
#include "ibeet/encryptor.h"
#include "ibeet/scope.h"
#include "key_file.h"
#include "reading_options.h"

namespace ibeet::cli {
namespace {

int run_encrypt(const Arguments& arguments) {
  std::string identity = identity_argument(arguments);
  for (const std::string& scope : scope_arguments(arguments)) identity = scoped_identity(identity, scope);
  const size_t width = pad_to(arguments);
  const Encryptor encryptor(read_one<Params>(arguments.get("--params")), identity);
  const auto tag_key = read_tag_key(arguments);
  Output output(arguments.get_or("--out", "-"), Output::Access::everyone);
  output.write_line(encryptor.encrypt(read_value(arguments), {tag_key.get(), width}).to_text());
  output.finish();
  return kExitSuccess;
}

int run_tag_key(const Arguments& arguments) {
  Output output(arguments.get_or("--out", "-"));
  output.write_line(TagKey::generate().expose_secret_text());
  output.finish();
  return kExitSuccess;
}

}  // namespace

void add_writer_commands(Commands& commands) {
  commands.push_back({"encrypt",
                      "Encrypt one value to an identity",
                      {params_option(), Option::required("--identity", "ID", "Whose value it is"),
                       Option::optional("--scope", "NAME", "Encrypt to IDENTITY/NAME"), tag_key_option(),
                       pad_to_option(), out_option()},
                      "echo asthma | ibeet encrypt --params clinic.params --identity alice > diagnosis.ct\n"
                      "ibeet encrypt --params clinic.params --identity alice --type date '4 March 2020'",
                      run_encrypt});
  add_value_options(commands.back());
  commands.push_back({"tag-key",
                      "Make a tag key, which stops the server from guessing values",
                      {out_option()},
                      "ibeet tag-key --out study.tagkey",
                      run_tag_key});
}

}  // namespace ibeet::cli
