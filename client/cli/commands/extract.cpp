#include <deque>
#include <future>

#include "cli/commands/all.h"
#include "cli/files/key_file.h"
#include "cli/files/key_output.h"
#include "cli/options/common.h"
#include "cli/options/reading.h"
#include "ibeet/authority.h"
#include "ibeet/scope.h"
#include "input/cells/text.h"
#include "input/files/identities.h"

namespace ibeet::cli {
namespace {

input::Identities read_identities(InputFile& file, const Arguments& arguments) {
  input::ReadOptions options = file_options(arguments);
  options.conventions = owner_conventions(arguments);
  const input::Source source = [&](std::span<char> buffer) { return file.read(buffer); };
  if (!arguments.has("--identity-column")) return input::read_identity_list(source, options.encoding);
  auto lines = std::make_unique<input::Lines>(source, options.encoding);
  const auto [column, type] = split_type(arguments.get("--identity-column"), [&](const std::string& name) {
    return input::has_column(*lines, name, options);
  });
  return input::read_identity_column(std::move(lines), input::column_name(column), type, options);
}

std::vector<std::string> chosen_identities(const Arguments& arguments) {
  if (arguments.has("--raw")) return {arguments.get("--identity")};
  if (arguments.has("--identity")) return {identity_argument(arguments)};
  InputFile file(arguments.get("--identities"));
  input::Identities identities = in_file(file, [&] { return read_identities(file, arguments); });
  for (const std::string& warning : identities.warnings) notice(warning);
  return std::move(identities.in_order);
}

std::vector<std::string> in_scopes(std::vector<std::string> owners, const std::vector<std::string>& scopes) {
  if (scopes.empty()) return owners;
  std::vector<std::string> identities;
  for (const std::string& owner : owners) {
    for (const std::string& scope : scopes) identities.push_back(scoped_identity(owner, scope));
  }
  return identities;
}

// On all cores, in the identities' order, with few keys in memory.
void write_keys(const Extractor& extractor, std::span<const std::string> identities, KeyOutput& output) {
  constexpr size_t kBatchSize = 16;
  const auto extract_batch = [&extractor](std::span<const std::string> batch) {
    std::vector<SecretKey> keys;
    for (const std::string& identity : batch) keys.push_back(extractor.extract(identity));
    return keys;
  };
  const size_t most_running = std::thread::hardware_concurrency() + 1;
  std::deque<std::future<std::vector<SecretKey>>> running;
  while (!identities.empty() || !running.empty()) {
    if (identities.empty() || running.size() == most_running) {
      for (const SecretKey& key : running.front().get()) output.write(key.expose_secret_bytes());
      running.pop_front();
    } else {
      const auto batch = identities.first(std::min(kBatchSize, identities.size()));
      running.push_back(std::async(std::launch::async, extract_batch, batch));
      identities = identities.subspan(batch.size());
    }
  }
}

int run_extract(const Arguments& arguments) {
  arguments.require_one_of("--identity", "--identities");
  arguments.forbid_both("--identity", "--identity-column");
  arguments.forbid_both("--raw", "--identities");
  for (const std::vector<Option>& options : {layout_options(), owner_convention_options()}) {
    for (const Option& option : options) {
      if (arguments.has(option.name) && !arguments.has("--identity-column"))
        throw UsageError(option.name + " needs --identity-column");
    }
  }
  const std::vector<std::string> scopes = scope_arguments(arguments);
  const std::vector<std::string> identities = in_scopes(chosen_identities(arguments), scopes);
  KeyOutput output(arguments.get("--out"));
  const Extractor extractor(read_one<MasterKey>(arguments.get("--master")));
  output.set_passphrase(new_passphrase(arguments));
  write_keys(extractor, identities, output);
  output.finish();
  return kExitSuccess;
}

}  // namespace

Command extract_command() {
  Command command{
      "extract",
      "Issue identities' secret keys",
      {Option::required("--master", "FILE", "The master key"),
       Option::optional("--identity", "ID", "One identity"),
       Option::flag("--raw", "Take --identity exactly, as SQL and rotate do: do not trim or compose it"),
       Option::optional("--identities", "FILE", "Identities, one a line"),
       Option::optional("--identity-column", "COL[:TYPE]",
                        "Read --identities as CSV or NDJSON, and take this column"),
       Option::optional("--scope", "NAME", "Issue the key of IDENTITY/NAME instead").repeatable(),
       Option::required("--out", "FILE", "New file for the keys, one a line")},
      "ibeet extract --master clinic.master --identity alice --out alice.key\n"
      "ibeet extract --master clinic.master --identities visits.csv --identity-column patient --out "
      "all.keys",
      run_extract};
  add_locking_options(command);
  add_file_options(command);
  for (Option& option : owner_convention_options()) command.options.push_back(std::move(option));
  return command;
}

}  // namespace ibeet::cli
