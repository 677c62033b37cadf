// Tags that meet must be under one key, and their order means nothing.
#include "server/comparisons/verdict.h"

#include "server/base/plan_tree.h"
#include "server/comparisons/meetings.h"
#include "server/declarations/guard_trigger.h"
#include "server/types/tag_messages.h"

namespace ibeet::pg {
namespace {

bool has_unknown_keys(const Meeting& meeting) {
  return has_unknown_keys(meeting.left) || has_unknown_keys(meeting.right);
}

bool has_empty_side(const Meeting& meeting) {
  const auto is_empty = [](const Side& side) { return !has_unknown_keys(side) && keys_of(side).empty(); };
  return is_empty(meeting.left) || is_empty(meeting.right);
}

TagKeys keys_of(const Meeting& meeting) {
  TagKeys keys = keys_of(meeting.left);
  keys.add(keys_of(meeting.right));
  return keys;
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

// Nearly always the first value settles it. Before an error, every value is looked at, unless its column is
// declared.
void read_keys(Side& values, const TagKeys& sought, const QueryDesc* query) {
  // Reading with its own snapshot would make a serializable transaction conflict with every writer.
  Snapshot snapshot = IsolationIsSerializable() ? SnapshotSelf : query->snapshot;
  for (const auto read : {sample_column, scan_column}) {
    for (auto& entry : values) {
      TagKeys& keys = entry.second.keys;
      for (const EncryptedColumn& column : entry.second.scanned) {
        if (!column.is_readable) continue;
        if (const auto declared = declared_column(column.table, column.number)) {
          for (const KeyMark key : declared->tag_keys) keys.add(key);
        } else {
          read(column, snapshot, [&](CiphertextHead head) {
            keys.add(head);
            return !keys.may_meet(sought);
          });
        }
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
  if (meeting.is_certain && !has_unknown_keys(meeting) &&
      !keys_of(meeting.left).may_meet(keys_of(meeting.right))) {
    refuse(meeting.left, meeting.right);
  }
}

// As in a UNION of columns, none of which shares a key with another. A given tag may only stand in for NULL.
void refuse_if_apart(const Grouping& grouping) {
  if (!grouping.is_only_key) return;
  std::vector<Side> columns;
  TagKeys earlier;
  for (const auto& [origin, source] : grouping.tags) {
    if (origin.kind != Origin::opened) return;
    if (source.keys.empty()) continue;
    if (!earlier.empty() && earlier.may_meet(source.keys)) return;
    earlier.add(source.keys);
    columns.push_back({{origin, source}});
  }
  if (columns.size() > 1) refuse(columns[0], columns[1]);
}

bool is_mixed(const Meeting& meeting) {
  if (has_empty_side(meeting)) return false;
  if (keys_of(meeting).at_least() > 1) return true;
  // The two sides of a hash join see a kind each.
  return has_unknown_keys(meeting) &&
         ((meeting.seen & kSawUnlike) != 0 || (meeting.seen & (kSawBothKinds | kSawEqual)) == kSawBothKinds);
}

// The operators are leakproof, so they may get stored tags from rows that the role may not see.
bool hides_rows(const PlannedStmt* statement) {
  return std::ranges::any_of(items_of<RangeTblEntry>(statement->rtable), [](const RangeTblEntry* entry) {
    return entry->security_barrier ||
           (entry->rtekind == RTE_RELATION &&
            call([entry] { return check_enable_rls(entry->relid, InvalidOid, true) == RLS_ENABLED; }));
  });
}

// Keyed tags met, some name no key, and no pair was equal.
bool is_unchecked(const Meeting& meeting, Seen in_bulk, const PlannedStmt* statement) {
  const TagKeys keys = keys_of(meeting);
  if ((meeting.seen & kSawEqual) != 0 || has_empty_side(meeting) || keys.has(kNoKey)) return false;
  if (!has_unknown_keys(meeting)) return keys.has(kUnnamedKey);
  return ((meeting.seen | in_bulk) & kSawKeyed) != 0 && !hides_rows(statement);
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
    if (!is_unchecked(whole, notes.elsewhere.seen, query->plannedstmt)) continue;
    return notice_unchecked_key("no value of " + describe(whole.left) + " equals " + describe(whole.right) +
                                ", and the server cannot tell whether they are under one tag key");
  }
}

}  // namespace ibeet::pg
