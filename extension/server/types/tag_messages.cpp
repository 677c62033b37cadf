#include "server/types/tag_messages.h"

#include "glue/once.h"

namespace ibeet::pg {
namespace {

constexpr const char* kNoOrder = "tags have no meaningful order, so a range of tags is no range of values";
constexpr const char* kOrderHint =
    "List the values with IN, or encrypt a band, such as the decade, in a column of its own. Where any fixed "
    "order will do, cast the tags to bytea.";
constexpr const char* kKeysHint =
    "Make a value's tag with the column's tag key: \"ibeet tag --tag-key FILE VALUE\". \"ibeet rotate "
    "--new-tag-key\" brings a column under another key.";

}  // namespace

void refuse_order() { throw SqlError{ERRCODE_FEATURE_NOT_SUPPORTED, kNoOrder, kOrderHint}; }

void warn_of_order() {
  static OnceInAStatement warning;
  if (warning.is_due()) warn({ERRCODE_WARNING, kNoOrder, kOrderHint});
}

void refuse_keys(std::string message) { throw SqlError{kWrongKeyState, std::move(message), kKeysHint}; }

void warn_of_keys(std::string message) {
  static OnceInAStatement warning;
  if (warning.is_due()) warn({kWrongKeyState, std::move(message), kKeysHint});
}

void notice_unchecked_key(const std::string& message) {
  static OnceInAStatement notice;
  if (!notice.is_due()) return;
  call([&message] {
    ereport(NOTICE, errmsg_internal("%s", message.c_str()),
            errhint("Check that one tag key made both. \"ibeet inspect FILE\" shows a tag key's id."));
  });
}

}  // namespace ibeet::pg
