#include "linkage/linker.h"

#include <algorithm>
#include <bit>
#include <span>
#include <tuple>

namespace ibeet::linkage {
namespace {

// A value that more records of one table share names no person. This also bounds the pairs of each record.
constexpr size_t kMostSharers = 10;
// Smaller tables cannot show how often different people agree.
constexpr size_t kFewestToLearnFrom = 500;
constexpr double kMostFalseShare = 0.25;

// A bit for each key that agrees.
using Pattern = uint32_t;

struct Candidate {
  uint32_t first;
  uint32_t second;
  Pattern pattern;
};

class Linker {
 public:
  Linker(const std::vector<Parts>& keys, std::deque<Record> records, size_t left_count, const Poll& poll)
      : keys_(keys), records_(std::move(records)), left_count_(left_count), poll_(poll) {
    forget_crowded_addresses();
    find_candidates();
  }

  std::vector<Link> duplicates() const {
    std::vector<Link> links;
    for (const Candidate& pair : candidates_) {
      if (is_certain(pair.pattern) || is_likely(pair.pattern)) links.push_back(link_of(pair));
    }
    return links;
  }

  std::vector<Link> one_to_one() {
    is_taken_.resize(records_.size());
    take_trusted(true);
    if (are_impersonal_pairs_errors()) take_trusted(false);
    std::stable_sort(taken_.begin(), taken_.end(), [](const Candidate& a, const Candidate& b) {
      return std::popcount(a.pattern) > std::popcount(b.pattern);
    });
    std::vector<Link> links(taken_.size());
    std::transform(taken_.begin(), taken_.end(), links.begin(), link_of);
    return links;
  }

 private:
  struct Holder {
    uint64_t value;
    uint32_t record;
  };
  using Group = std::span<const Holder>;

  static Link link_of(const Candidate& pair) {
    return {pair.first, pair.second, std::popcount(pair.pattern)};
  }
  bool is_across(const Candidate& pair) const {
    return pair.first < left_count_ && pair.second >= left_count_;
  }

  // The records that have one value of the key, in their order.
  template <class Visit>
  void for_each_group(size_t key, const Visit& visit) const {
    std::vector<Holder> holders;
    holders.reserve(records_.size());
    uint32_t place = 0;
    for (const Record& record : records_) {
      if (record[key] != 0) holders.push_back({record[key], place});
      ++place;
    }
    std::sort(holders.begin(), holders.end(), [](const Holder& a, const Holder& b) {
      return a.value != b.value ? a.value < b.value : a.record < b.record;
    });
    poll_();
    for (size_t start = 0, end = 0; start < holders.size(); start = end) {
      while (end < holders.size() && holders[end].value == holders[start].value) ++end;
      visit(Group(holders).subspan(start, end - start));
    }
  }

  bool is_common(Group group) const {
    const auto on_the_left = static_cast<size_t>(std::count_if(
        group.begin(), group.end(), [this](const Holder& holder) { return holder.record < left_count_; }));
    return std::max(on_the_left, group.size() - on_the_left) > kMostSharers;
  }

  // In a care home, one name or birth date with the address would link strangers.
  void forget_crowded_addresses() {
    std::vector<bool> has_common(records_.size());
    std::vector<bool> has_rare(records_.size());
    for (size_t key = 0; key < keys_.size(); ++key) {
      if ((keys_[key] & ~kAddress) != 0) continue;
      for_each_group(key, [&](Group group) {
        std::vector<bool>& has = is_common(group) ? has_common : has_rare;
        for (const Holder& holder : group) has[holder.record] = true;
      });
    }
    for (size_t record = 0; record < records_.size(); ++record) {
      for (size_t key = 0; has_common[record] && !has_rare[record] && key < keys_.size(); ++key) {
        if ((keys_[key] & kAddress) != 0) records_[record][key] = 0;
      }
    }
  }

  Pattern pattern_of(uint32_t first, uint32_t second) const {
    const Record& a = records_[first];
    const Record& b = records_[second];
    Pattern pattern = 0;
    for (size_t key = 0; key < keys_.size(); ++key)
      pattern |= (a[key] != 0 && a[key] == b[key] ? 1U : 0U) << key;
    return pattern;
  }

  // Each pair is taken from the first key on which it agrees.
  void add_pairs(Group group, size_t key) {
    for (size_t i = 0; i < group.size(); ++i) {
      for (const Holder& later : group.subspan(i + 1)) {
        if (static_cast<size_t>(std::countr_zero(pattern_of(group[i].record, later.record))) == key)
          candidates_.push_back({group[i].record, later.record, 0});
      }
    }
  }

  void find_candidates() {
    for (size_t key = 0; key < keys_.size(); ++key) {
      for_each_group(key, [&](Group group) {
        if (!is_common(group)) return add_pairs(group, key);
        for (const Holder& holder : group) records_[holder.record][key] = 0;
      });
    }
    for (Candidate& pair : candidates_) pair.pattern = pattern_of(pair.first, pair.second);
    // Among patterns of one size, those with the earlier and better keys come first.
    const auto rank = [](const Candidate& pair) {
      return std::tuple(-std::popcount(pair.pattern), pair.pattern, pair.first, pair.second);
    };
    std::sort(candidates_.begin(), candidates_.end(),
              [&rank](const Candidate& a, const Candidate& b) { return rank(a) < rank(b); });
  }

  Parts parts_of(Pattern pattern) const {
    Parts parts = 0;
    for (size_t key = 0; key < keys_.size(); ++key) parts |= (pattern >> key & 1) != 0 ? keys_[key] : 0;
    return (parts & set_of(names)) != 0 ? parts | set_of(given, family) : parts;
  }

  bool is_certain(Pattern pattern) const {
    const Parts parts = parts_of(pattern);
    const auto has = [parts](Parts wanted) { return (parts & wanted) == wanted; };
    return static_cast<size_t>(std::popcount(pattern)) == keys_.size() || has(set_of(given, family, birth)) ||
           (has(set_of(number)) && (parts & set_of(given, birth)) != 0);
  }

  // Members of one household share everything else.
  bool is_likely(Pattern pattern) const {
    const Parts parts = parts_of(pattern);
    if ((parts & set_of(number)) != 0) return true;
    const Parts telling = parts & ~set_of(town, sex, birth_year);
    return (parts & set_of(given, birth)) != 0 &&
           (std::popcount(telling) >= 3 || (parts & set_of(phone, email)) != 0);
  }

  // Two records of one table are two people. How often such records agree in this way tells how many of the
  // pairs across the tables are strangers, relatives or neighbours too.
  bool is_trusted(Pattern pattern, size_t within, size_t across) const {
    if (is_certain(pattern)) return true;
    const size_t right_count = records_.size() - left_count_;
    if (std::max(left_count_, right_count) < kFewestToLearnFrom && !is_likely(pattern)) return false;
    const auto left = static_cast<double>(left_count_ - taken_.size());
    const auto right = static_cast<double>(right_count - taken_.size());
    return static_cast<double>(within) * 2 * left * right <=
           kMostFalseShare * static_cast<double>(across) * (left * left + right * right);
  }

  bool is_personal(Pattern pattern) const {
    return is_certain(pattern) || (parts_of(pattern) & set_of(given, birth, number)) != 0;
  }
  bool is_open(const Candidate& pair) const { return !is_taken_[pair.first] && !is_taken_[pair.second]; }

  void take_trusted(bool personal) {
    for (std::span<const Candidate> rest = candidates_; !rest.empty();) {
      poll_();
      const Pattern pattern = rest.front().pattern;
      size_t size = 0;
      size_t within = 0;
      size_t across = 0;
      for (; size < rest.size() && rest[size].pattern == pattern; ++size) {
        if (is_open(rest[size])) ++(is_across(rest[size]) ? across : within);
      }
      const bool is_accepted = is_personal(pattern) == personal && is_trusted(pattern, within, across);
      for (const Candidate& pair : rest.first(is_accepted ? size : 0)) {
        if (!is_across(pair) || !is_open(pair)) continue;
        is_taken_[pair.first] = is_taken_[pair.second] = true;
        taken_.push_back(pair);
      }
      rest = rest.subspan(size);
    }
  }

  // A pair with only a family name and an address in common may be relatives or successive tenants, or one
  // person with two wrong fields. The links so far tell how often each field is wrong, and so how many of the
  // last to expect.
  bool are_impersonal_pairs_errors() const {
    std::array<std::array<double, 2>, 2> agreeing{};  // on the given name, and on the birth date
    for (const Candidate& pair : taken_) {
      const Parts parts = parts_of(pair.pattern);
      ++agreeing[(parts & set_of(given)) != 0 ? 1 : 0][(parts & set_of(birth)) != 0 ? 1 : 0];
    }
    const auto seen = std::count_if(candidates_.begin(), candidates_.end(), [this](const Candidate& pair) {
      return is_across(pair) && is_open(pair) && !is_personal(pair.pattern);
    });
    const double expected = agreeing[0][1] * agreeing[1][0] / std::max(agreeing[1][1], 1.0);
    return static_cast<double>(seen) * (1 - kMostFalseShare) <= expected;
  }

  const std::vector<Parts>& keys_;
  std::deque<Record> records_;
  size_t left_count_;
  const Poll& poll_;
  std::vector<Candidate> candidates_;
  std::vector<Candidate> taken_;
  std::vector<bool> is_taken_;
};

}  // namespace

std::vector<Link> link(const std::vector<Parts>& keys, std::deque<Record> records, size_t left_count,
                       const Poll& poll) {
  return Linker(keys, std::move(records), left_count, poll).one_to_one();
}

std::vector<Link> find_duplicates(const std::vector<Parts>& keys, std::deque<Record> records,
                                  const Poll& poll) {
  const size_t count = records.size();
  return Linker(keys, std::move(records), count, poll).duplicates();
}

}  // namespace ibeet::linkage
