#include "server/sealing/study_keys.h"

#include "server/base/roles.h"

namespace ibeet::pg {
namespace {

constexpr const char* kSetting = "ibeet.study_key";
char* setting = nullptr;

// It takes any text, since an error for a damaged key would be only a warning if the library loads later.
bool check_source(char** value, void** /*extra*/, GucSource source) {
  if (*value == nullptr || **value == '\0' || source == PGC_S_SESSION || source == PGC_S_CLIENT) return true;
  GUC_check_errmsg("ibeet.study_key must not be stored on the server, where it would open every backup");
  GUC_check_errhint("Give it when you connect, as in PGOPTIONS, or with ibeet_use_study_key.");
  return false;
}

const char* show() { return setting != nullptr && *setting != '\0' ? "(hidden)" : ""; }

}  // namespace

std::vector<StudyKey> given_study_keys() {
  constexpr std::string_view kSeparators = ", \t\r\n";
  std::vector<StudyKey> keys;
  std::string_view rest = setting != nullptr ? setting : "";
  while (rest.find_first_not_of(kSeparators) != std::string_view::npos) {
    rest.remove_prefix(rest.find_first_not_of(kSeparators));
    const std::string_view text = rest.substr(0, rest.find_first_of(kSeparators));
    rest.remove_prefix(text.size());
    try {
      keys.push_back(StudyKey::from_text(text));
    } catch (const Error& error) {
      throw SqlError{kStudyKeyState, std::string(kSetting) + ": " + error.what(),
                     "Give the content of the file that \"ibeet study create\" wrote, or what \"ibeet "
                     "unlock\" makes of a locked one."};
    }
  }
  return keys;
}

const StudyKey* key_with_id(std::span<const StudyKey> keys, ByteView id) {
  const auto found =
      std::ranges::find_if(keys, [id](const StudyKey& key) { return std::ranges::equal(key.id(), id); });
  return found != keys.end() ? &*found : nullptr;
}

void add_study_key(const StudyKey& key) {
  SecretText text = key.expose_secret_text();
  for (const StudyKey& given : given_study_keys()) {
    if (given.id() != key.id()) text.append(",").append(given.expose_secret_text());
  }
  call([&text] {
    set_config_option(kSetting, text.c_str(), PGC_USERSET, PGC_S_SESSION, GUC_ACTION_LOCAL, true, 0, false);
  });
}

void throw_missing_study_key(const NameData& role) {
  throw SqlError{kStudyKeyState, "the study key of " + describe_role(role) + " is missing",
                 "Set ibeet.study_key to it, or give \"ibeet query\" the option --study."};
}

void throw_wrong_study_key() {
  throw SqlError{kStudyKeyState, "wrong study key: no study in this database has it",
                 "The study may have a new key, or be closed. ibeet_studies lists the id of each key, and "
                 "\"ibeet inspect\" shows the id of yours."};
}

void define_study_key_setting() {
  DefineCustomStringVariable(kSetting, "Unseals the consents that were given to a study.", nullptr, &setting,
                             "", PGC_USERSET, GUC_NO_SHOW_ALL | GUC_NOT_IN_SAMPLE | compat::kLoadsInParallel,
                             check_source, nullptr, show);
}

}  // namespace ibeet::pg
