// What `query --plan` and `connect` make of the flags that they share.
#pragma once

#include "cli/command.h"
#include "cli/files/key_file.h"
#include "cli/options/common.h"
#include "ibeet/sql/rewriter.h"
#include "ibeet/study.h"

namespace ibeet::cli {

inline Option allow_missing_keys_option() {
  return Option::flag("--allow-missing-keys", "Only warn where a consent has no keys for a value yet");
}

inline Option fail_if_withheld_option() {
  return Option::flag("--fail-if-withheld", "Fail where a row would be left out for lack of consent");
}

// From those two flags, and --plan, --tag-key, --study and --db.
struct QueryByPlan {
  explicit QueryByPlan(const Arguments& arguments)
      : QueryByPlan(arguments, plan::read_plan(arguments.get("--plan"))) {}

  std::string conninfo;
  std::vector<StudyKey> study_keys;
  std::optional<TagKey> tag_key;
  sql::Rewriter rewriter;

 private:
  QueryByPlan(const Arguments& arguments, plan::Plan plan)
      : conninfo(connection_string(arguments)),
        study_keys(read_all<StudyKey>(arguments.all("--study"))),
        tag_key(key_in(arguments.get_or("--tag-key", plan.keys.tag_key.string()))),
        rewriter(std::move(plan), tag_key,
                 {.allows_missing_keys = arguments.has("--allow-missing-keys"),
                  .fails_if_withheld = arguments.has("--fail-if-withheld")}) {}

  static std::optional<TagKey> key_in(const std::string& path) {
    return path.empty() ? std::nullopt : std::optional(read_one<TagKey>(path));
  }
};

}  // namespace ibeet::cli
