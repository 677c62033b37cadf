// What `grant` and `revoke` share: the owners or values that their options choose.
#pragma once

#include "cli/command.h"
#include "ibeet/client/database.h"

namespace ibeet::cli {

// --db and --key, then the command's own, then those that choose.
std::vector<Option> consent_options(std::initializer_list<Option> own);
void require_ciphertext_for(const Arguments& arguments, std::initializer_list<const char*> options);

struct ChosenOwners {
  // "3 identities"
  std::string describe() const;

  std::map<std::string, size_t> by_scope;  // those taken whole, by their identity's scope
  std::vector<std::string> labels;
  size_t by_label = 0;
};

// Calls `whole` with each key that is chosen with all its values, and `by_label` with each of which only some
// scopes are. A --scope names the keys of OWNER/NAME if there are any, and else a label of the keys with no
// scope.
using WholeOwner = std::function<void(const SecretKey&)>;
using LabelledOwner = std::function<void(const SecretKey&, const std::vector<std::string>& labels)>;
// `shadowed` gets those keys too, with the scopes that were taken for identities.
ChosenOwners for_each_owner(const Arguments& arguments, const WholeOwner& whole,
                            const LabelledOwner& by_label, const LabelledOwner& shadowed = nullptr);

// Throws "role ... does not exist, so CONSEQUENCE".
void require_role(const client::Database& database, const std::string& role, const char* consequence);
// What a role with no study gives away of these secrets. Empty if it has one.
std::string describe_exposure(const client::Database& database, const std::string& role,
                              const std::string& secrets);

struct ChosenValues {
  std::vector<ValueTrapdoor> trapdoors;
  std::map<std::string, size_t> by_identity;
};

// Those of --ciphertext. `may_guess` lets a value be of any scope if none is named.
ChosenValues chosen_values(const Arguments& arguments, const client::Database& database, bool may_guess);

}  // namespace ibeet::cli
