#include "ibeet/error.h"
#include "suites/ibe.h"

namespace ibeet {
namespace {

struct Entry {
  Suite suite;
  std::string_view name;
  const Ibe& (*ibe)();
};

constexpr std::array kSuites{Entry{Suite::ntru, "ntru", ntru_ibe}, Entry{Suite::rlwe, "rlwe", rlwe_ibe}};

const Entry& entry_of(Suite suite) {
  for (const Entry& entry : kSuites) {
    if (entry.suite == suite) return entry;
  }
  throw Error(ErrorCode::unsupported, "unknown suite number: the object is damaged, or from a newer release");
}

}  // namespace

void throw_two_results() {
  throw Error(ErrorCode::system,
              "key extraction gave two different results, so this machine is faulty; the key was not issued");
}

void throw_unissued_key() {
  throw Error(ErrorCode::forged, "the key or trapdoor was not issued to the identity that it names");
}

const Ibe& ibe_of(Suite suite) { return entry_of(suite).ibe(); }

std::string_view suite_name(Suite suite) { return entry_of(suite).name; }

Suite suite_named(std::string_view name) {
  for (const Entry& entry : kSuites) {
    if (entry.name == name) return entry.suite;
  }
  throw Error(ErrorCode::invalid_argument, "unknown suite: expected ntru or rlwe");
}

}  // namespace ibeet
