#include "server/comparisons/worker_notes.h"

namespace ibeet::pg {
namespace {

// Settings are the one state of an extension that PostgreSQL copies to parallel workers.
constexpr const char* kSetting = "ibeet.leader_notes";
char* segment_handle = nullptr;

constexpr PlanNotes::Place kElsewhere{-1, 0};

// The segment is an array of these, in the order of their places.
struct SharedSite {
  int plan_node;
  int number;
  slock_t lock;
  Seen seen;
  size_t key_count;
  std::array<KeyMark, 16> keys;

  PlanNotes::Place place() const { return {plan_node, number}; }

  // Ids that do not fit become a key without a name, which may be any.
  void add(KeyMark key) {
    if (key >= 0 && key_count >= keys.size() - 2 && !has(key)) key = kUnnamedKey;
    if (!has(key)) keys[key_count++] = key;
  }

  bool has(KeyMark key) const { return std::count(keys.begin(), keys.begin() + key_count, key) != 0; }
};

std::span<SharedSite> sites_in(dsm_segment* segment) {
  auto* count = static_cast<size_t*>(dsm_segment_address(segment));
  return {reinterpret_cast<SharedSite*>(count + 1), *count};
}

void send(std::span<SharedSite> sites, PlanNotes::Place place, const Site& site) {
  const auto shared = std::ranges::lower_bound(sites, place, {}, &SharedSite::place);
  if (shared == sites.end() || shared->place() != place) return;
  call([&] { SpinLockAcquire(&shared->lock); });
  shared->seen |= site.seen;
  for (const KeyMark key : site.keys.marks()) shared->add(key);
  SpinLockRelease(&shared->lock);
}

}  // namespace

void define_worker_notes_setting() {
  DefineCustomStringVariable(kSetting, "Internal: where parallel workers note the tag keys that they meet.",
                             nullptr, &segment_handle, "", PGC_SUSET, GUC_NO_SHOW_ALL | GUC_DISALLOW_IN_FILE,
                             nullptr, nullptr, nullptr);
}

dsm_segment* await_worker_notes(const PlanNotes& notes) {
  const size_t count = notes.places.size() + 1;
  dsm_segment* segment = call([count] { return dsm_create(sizeof count + count * sizeof(SharedSite), 0); });
  *static_cast<size_t*>(dsm_segment_address(segment)) = count;
  SharedSite* next = sites_in(segment).data();
  const auto add = [&next](PlanNotes::Place place) {
    *next = {place.first, place.second, {}, 0, 0, {}};
    SpinLockInit(&next->lock);
    ++next;
  };
  add(kElsewhere);
  for (const auto& [place, site] : notes.places) add(place);

  const std::string handle = std::to_string(dsm_segment_handle(segment));
  call([&handle] {
    set_config_option(kSetting, handle.c_str(), PGC_SUSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
  });
  return segment;
}

// The executor has waited for its workers by now.
void collect_worker_notes(dsm_segment* segment, PlanNotes& notes) {
  for (const SharedSite& shared : sites_in(segment)) {
    Site& site = shared.place() == kElsewhere ? notes.elsewhere : *notes.places.at(shared.place());
    notes.add_seen(site, shared.seen);
    for (const KeyMark key : std::span(shared.keys).first(shared.key_count)) notes.add(site, key);
  }
  call([segment] { dsm_detach(segment); });
}

void send_notes_to_leader(const PlanNotes& notes) {
  if (*segment_handle == '\0') return;  // the leader has not loaded this library
  dsm_segment* segment =
      call([] { return dsm_attach(static_cast<dsm_handle>(strtoul(segment_handle, nullptr, 10))); });
  if (segment == nullptr) return;  // the leader has failed
  send(sites_in(segment), kElsewhere, notes.elsewhere);
  for (const auto& [place, site] : notes.places) send(sites_in(segment), place, *site);
  call([segment] { dsm_detach(segment); });
}

}  // namespace ibeet::pg
