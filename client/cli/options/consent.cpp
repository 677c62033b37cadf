#include "cli/options/consent.h"

#include <algorithm>

#include "cli/files/io.h"
#include "cli/files/key_file.h"
#include "cli/options/common.h"
#include "cli/output/preview.h"
#include "ibeet/client/reader.h"
#include "ibeet/client/scopes.h"
#include "ibeet/client/types.h"
#include "ibeet/ibeet.h"

namespace ibeet::cli {
namespace {

bool is_chosen(const std::string& identity, const std::vector<std::string>& scopes) {
  return scopes.empty() || std::ranges::count(scopes, split_scope(identity).scope) != 0;
}

std::vector<std::string> label_names(const std::vector<std::string>& given) {
  std::vector<std::string> labels;
  for (const std::string& name : given) {
    try {
      labels.push_back(label_scope_name(input::is_text(name) ? input::clean(name) : name));
    } catch (const Error& error) {
      throw UsageError(error.what());
    }
  }
  return labels;
}

void for_each_key(const Arguments& arguments, const WholeOwner& use) {
  for (const std::string& path : arguments.all("--key")) {
    KeyFile keys(path);
    keys.expect(Kind::secret_key);
    do {
      use(keys.parse<SecretKey>());
    } while (keys.next());
  }
}

}  // namespace

std::vector<Option> consent_options(std::initializer_list<Option> own) {
  std::vector<Option> options = {
      database_option(),
      Option::required("--key", "FILE", "The owners' secret keys; they stay on this machine").repeatable()};
  options.insert(options.end(), own);
  options.push_back(Option::optional("--scope", "NAME",
                                     "Only the values with this label, or else the identities OWNER/NAME")
                        .repeatable());
  options.push_back(Option::optional("--label", "NAME", "As --scope, but always a label").repeatable());
  options.push_back(Option::flag("--no-trapdoor", "Never give the server a Type-1 trapdoor"));
  options.push_back(
      Option::optional("--ciphertext", "FILE", "Only these values, one a line, in either form"));
  options.push_back(Option::optional("--tag-key", "FILE", "With --ciphertext: verify keyed tags first"));
  return options;
}

void require_ciphertext_for(const Arguments& arguments, std::initializer_list<const char*> options) {
  arguments.forbid_both("--ciphertext", "--label");
  for (const std::string option : options) {
    if (arguments.has(option) && !arguments.has("--ciphertext"))
      throw UsageError(option + " needs --ciphertext");
  }
}

ChosenOwners for_each_owner(const Arguments& arguments, const WholeOwner& whole,
                            const LabelledOwner& by_label, const LabelledOwner& shadowed) {
  arguments.forbid_both("--scope", "--label");
  const std::vector<std::string> scopes = scope_arguments(arguments);
  ChosenOwners chosen{{}, label_names(arguments.all("--label"))};
  const auto take_labels = [&](const SecretKey& key) {
    by_label(key, chosen.labels);
    ++chosen.by_label;
  };
  if (!chosen.labels.empty()) {
    for_each_key(arguments, take_labels);
    return chosen;
  }

  std::vector<SecretKey> unscoped;  // kept for as long as a scope may be a label
  bool has_unscoped = false;
  for_each_key(arguments, [&](const SecretKey& key) {
    const std::string scope(split_scope(key.owner().identity).scope);
    if (is_chosen(key.owner().identity, scopes)) {
      whole(key);
      ++chosen.by_scope[scope];
    } else if (scope.empty()) {
      has_unscoped = true;
      if (shadowed || chosen.by_scope.size() < scopes.size()) unscoped.push_back(key);
    }
  });
  std::vector<std::string> taken;
  for (const std::string& given : arguments.all("--scope")) {
    const std::string scope = input::column_name(given);
    if (!chosen.by_scope.contains(scope) && !has_unscoped) {
      throw std::runtime_error(
          "no key has the scope " + quoted_identity(scope) +
          ", so nothing was changed; \"ibeet extract --scope\" issues such keys, and --label "
          "names a label");
    }
    if (!chosen.by_scope.contains(scope)) {
      chosen.labels.push_back(label_names({given}).front());
    } else if (shadowed) {
      taken.push_back(scope);
    } else if (has_unscoped) {
      notice("--scope chose the identities that end in " + quoted_identity("/" + scope) +
             "; --label names a label");
    }
  }
  if (!chosen.labels.empty()) std::ranges::for_each(unscoped, take_labels);
  for (const SecretKey& key : unscoped) {
    if (!taken.empty()) shadowed(key, taken);
  }
  return chosen;
}

std::string ChosenOwners::describe() const {
  size_t whole = 0;
  for (const auto& [scope, identities] : by_scope) whole += identities;
  std::string text = whole != 0 ? count_of(whole, "identity", "identities") : "";
  if (labels.empty()) return text;
  text += whole != 0 ? ", and the values labelled " : "the values labelled ";
  for (const std::string& label : labels)
    text += (&label != labels.data() ? ", " : "") + quoted_identity(label);
  return text + " of " + count_of(by_label, "owner");
}

void require_role(const client::Database& database, const std::string& role, const char* consequence) {
  const char* lookup = "SELECT pg_catalog.to_regrole(pg_catalog.quote_ident($1))";
  if (client::execute(database.transaction(), lookup, role)[0][0].is_null())
    throw std::runtime_error("role " + database.quoted(role) + " does not exist, so " + consequence);
}

std::string describe_exposure(const client::Database& database, const std::string& role,
                              const std::string& secrets) {
  if (database.has_study(role)) return {};
  return "role " + database.quoted(role) + " has no study, so the " + secrets +
         " are stored in clear, and any copy of the database opens these tags. " +
         (database.needs_update() ? "ALTER EXTENSION ibeet UPDATE and then " : "") +
         "\"ibeet study create\" would seal them";
}

ChosenValues chosen_values(const Arguments& arguments, const client::Database& database, bool may_guess) {
  const std::vector<std::string> scopes = scope_arguments(arguments);
  client::ReaderOptions options;
  if (const auto tag_key = read_tag_key(arguments)) options.tag_key = *tag_key;
  std::vector<SecretKey> keys = read_all<SecretKey>(arguments.all("--key"));
  const client::RingScopes ring(keys);
  client::Reader reader(std::move(keys), options);

  ChosenValues chosen;
  for_each_in<Ciphertext>(arguments.get("--ciphertext"), [&](const Ciphertext& value) {
    chosen.trapdoors.push_back(reader.trapdoor2(database, value));
    const std::string& identity = reader.key_for(database, value)->owner().identity;
    ++chosen.by_identity[identity];
    if (scopes.empty() ? may_guess || !ring.is_one_of_several(identity) : is_chosen(identity, scopes)) return;
    throw Error(
        ErrorCode::wrong_key,
        "the value belongs to " + quoted_identity(identity) +
            (scopes.empty() ? ", and the keys are for several of that owner's scopes. If you mean that "
                              "one, name it with --scope"
                            : ", which is outside --scope") +
            ". Nothing was changed");
  });
  return chosen;
}

}  // namespace ibeet::cli
