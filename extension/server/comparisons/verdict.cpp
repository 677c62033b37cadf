// Tags that meet must be under one key, and their order means nothing.
#include "server/comparisons/verdict.h"

#include "server/base/plan_tree.h"
#include "server/comparisons/meetings.h"
#include "server/types/tag_messages.h"

extern "C" {
#include <utils/rls.h>
}

namespace ibeet::pg {
namespace {

TagKeys keys_of(const Side& side) {
  TagKeys keys;
  for (const auto& [origin, source] : side) keys.add(source.keys);
  return keys;
}

bool has(const Side& side, Origin::Kind kind) {
  return std::ranges::any_of(side, [kind](const auto& entry) { return entry.first.kind == kind; });
}

bool has_unknown_keys(const Side& side) { return has(side, Origin::stored) || has(side, Origin::returned); }

// column dx of table visits (tag key id 7)
std::string describe(const Side& side) {
  constexpr int kMostKeys = 3;
  const auto& [origin, source] = *side.begin();
  std::string text = !source.scanned.empty()         ? describe_column(*source.scanned.begin())
                     : origin.kind == Origin::given  ? "a given tag"
                     : origin.kind == Origin::opened ? "an encrypted value"
                     : origin.kind == Origin::stored ? "a stored tag"
                                                     : "a function's result";
  if (side.size() > 1 || source.scanned.size() > 1) text += ", among others";
  const TagKeys keys = keys_of(side);
  int listed = 0;
  for (const KeyMark key : keys.marks()) {
    text += listed == 0 ? " (" : ", ";
    if (++listed > kMostKeys) return text + "...)";
    text += key == kNoKey ? "no tag key" : key == kUnnamedKey ? "keyed" : "tag key id " + std::to_string(key);
  }
  return listed != 0 ? text + ")" : text;
}

[[noreturn]] void refuse(const Side& left, const Side& right) {
  refuse_keys(describe(left) + " and " + describe(right) +
              " are under different tag keys, so none of their values can be equal");
}

void judge_order(const std::vector<Meeting>& orderings) {
  const auto is_bound = [](const Side& bound, const Side& other) {
    const auto given = bound.find({Origin::given});
    return given != bound.end() && given->second.is_of_known_value && !has(other, Origin::given);
  };
  for (const Meeting& meeting : orderings) {
    if (is_bound(meeting.left, meeting.right) || is_bound(meeting.right, meeting.left)) refuse_order();
  }
  if (!orderings.empty()) warn_of_order();
}

// The planner copies a comparison for each partition, and a rotation needs `tag = old OR tag = new`. So
// meetings of the same origins count as one.
std::vector<Meeting> merged(const std::vector<Meeting>& meetings) {
  const auto origins_of = [](const Side& side) {
    std::set<Origin> origins;
    for (const auto& [origin, source] : side) origins.insert(origin);
    return origins;
  };
  std::map<std::array<std::set<Origin>, 2>, size_t> positions;
  std::vector<Meeting> wholes;
  for (const Meeting& part : meetings) {
    const bool is_turned = origins_of(part.right) < origins_of(part.left);
    const Side& left = is_turned ? part.right : part.left;
    const Side& right = is_turned ? part.left : part.right;
    const auto [position, is_new] =
        positions.try_emplace({origins_of(left), origins_of(right)}, wholes.size());
    Meeting& whole = is_new ? wholes.emplace_back() : wholes[position->second];
    add_to(whole.left, left);
    add_to(whole.right, right);
    whole.seen |= part.seen;
    whole.is_certain &= part.is_certain;
  }
  return wholes;
}

// Nearly always the first value settles it. Before an error, every value is looked at.
void read_keys(Side& values, const TagKeys& sought, const QueryDesc* query) {
  // Reading with its own snapshot would make a serializable transaction conflict with every writer.
  Snapshot snapshot = IsolationIsSerializable() ? SnapshotSelf : query->snapshot;
  for (const auto read : {sample_column, scan_column}) {
    for (auto& entry : values) {
      TagKeys& keys = entry.second.keys;
      for (const EncryptedColumn& column : entry.second.scanned) {
        if (!column.is_readable) continue;
        read(column, snapshot, [&](CiphertextHead head) {
          keys.add(head);
          return !keys.may_meet(sought);
        });
        if (!keys.empty() && keys.may_meet(sought)) return;
      }
    }
  }
}

// False unless `values` were looked up by their buckets.
bool complete_look_up(Side& values, Side& tags, const Meetings& meetings, const QueryDesc* query) {
  if (!meetings.looked_up.contains(values.begin()->first)) return false;
  for (auto& [origin, source] : tags) {
    const auto sought = meetings.sought.find(origin);
    if (sought != meetings.sought.end() && (origin.kind != Origin::given || source.keys.empty()))
      source.keys.add(sought->second.keys);
  }
  if (keys_of(values).empty() && !keys_of(tags).empty()) read_keys(values, keys_of(tags), query);
  return true;
}

void refuse_if_apart(const Meeting& meeting) {
  if (meeting.is_certain && !has_unknown_keys(meeting.left) && !has_unknown_keys(meeting.right) &&
      !keys_of(meeting.left).may_meet(keys_of(meeting.right))) {
    refuse(meeting.left, meeting.right);
  }
}

// As in a UNION of columns, none of which shares a key with another. A given tag may only stand in for NULL.
void refuse_if_apart(const Grouping& grouping) {
  if (!grouping.is_only_key) return;
  std::vector<Side> columns;
  for (const auto& [origin, source] : grouping.tags) {
    if (origin.kind != Origin::opened ||
        (!source.keys.empty() && !columns.empty() &&
         std::ranges::any_of(
             columns, [&keys = source.keys](const Side& other) { return keys.may_meet(keys_of(other)); }))) {
      return;
    }
    if (!source.keys.empty()) columns.push_back({{origin, source}});
  }
  if (columns.size() > 1) refuse(columns[0], columns[1]);
}

bool is_mixed(const Meeting& meeting) {
  TagKeys keys = keys_of(meeting.left);
  const TagKeys right = keys_of(meeting.right);
  if ((keys.empty() && !has_unknown_keys(meeting.left)) ||
      (right.empty() && !has_unknown_keys(meeting.right)))
    return false;
  keys.add(right);
  if (keys.at_least() > 1) return true;
  if (!has_unknown_keys(meeting.left) && !has_unknown_keys(meeting.right)) return false;
  // The two sides of a hash join see a kind each.
  return (meeting.seen & kSawUnlike) != 0 || (meeting.seen & (kSawBothKinds | kSawEqual)) == kSawBothKinds;
}

// The operators are leakproof, so they may get stored tags from rows that the role may not see.
bool hides_rows(const PlannedStmt* statement) {
  return std::ranges::any_of(items_of<RangeTblEntry>(statement->rtable), [](const RangeTblEntry* entry) {
    return entry->security_barrier ||
           (entry->rtekind == RTE_RELATION &&
            call([entry] { return check_enable_rls(entry->relid, InvalidOid, true) == RLS_ENABLED; }));
  });
}

// Keyed values met tags that name no key, and none was equal.
bool is_unchecked(const Side& values, const Side& tags, Seen seen, const PlannedStmt* statement) {
  if ((seen & kSawEqual) != 0 || !has(values, Origin::opened) || !keys_of(values).has_keyed()) return false;
  if (has_unknown_keys(values) || has_unknown_keys(tags)) return !hides_rows(statement);
  return keys_of(tags).has(kUnnamedKey) || (keys_of(values).has(kUnnamedKey) && !keys_of(tags).empty());
}

}  // namespace

void judge_comparisons(const QueryDesc* query, const PlanNotes& notes) {
  const ScratchMemory memory;
  Meetings meetings = meetings_in(query, notes);
  judge_order(meetings.orderings);

  std::vector<Meeting> wholes = merged(meetings.equalities);
  for (Meeting& whole : wholes) {
    if (complete_look_up(whole.left, whole.right, meetings, query) ||
        complete_look_up(whole.right, whole.left, meetings, query)) {
      meetings.equalities.push_back(whole);
    }
    refuse_if_apart(whole);
  }
  for (const Grouping& grouping : meetings.groupings) refuse_if_apart(grouping);

  for (const Meeting& meeting : meetings.equalities) {
    if (!is_mixed(meeting)) continue;
    return warn_of_keys("comparing " + describe(meeting.left) + " with " + describe(meeting.right) +
                        " met different tag keys, so equal values may have been missed");
  }
  for (const auto& [tags, is_only_key] : meetings.groupings) {
    if (keys_of(tags).at_least() > 1 ||
        (has_unknown_keys(tags) && (notes.elsewhere.seen & kSawUnlike) != 0)) {
      return warn_of_keys("grouping by " + describe(tags) +
                          " met different tag keys, so equal values may have been counted apart");
    }
  }
  for (const Meeting& whole : wholes) {
    if (!is_unchecked(whole.left, whole.right, whole.seen, query->plannedstmt)) continue;
    return notice_unchecked_key("no value of " + describe(whole.left) + " equals " + describe(whole.right) +
                                ", and the server cannot tell whether they are under one tag key");
  }
}

}  // namespace ibeet::pg
