#include "cli/options/suite.h"

#include "ibeet/authority.h"
#include "ibeet/error.h"

namespace ibeet::cli {

Option suite_option() { return Option::optional("--suite", "ntru|rlwe", "Default: ntru"); }

Suite chosen_suite(const Arguments& arguments) {
  try {
    return suite_named(arguments.get_or("--suite", "ntru"));
  } catch (const Error& error) {
    throw UsageError(std::string("--suite: ") + error.what());
  }
}

}  // namespace ibeet::cli
