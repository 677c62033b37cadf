// The identities that were erased or moved, for which the server takes nothing new.
//
// A check sees the bars that had committed when it was made, so a transaction that passed one may still be
// open when a bar commits. For consents, the bar waits for those first. Writers are many and can be slow, so
// they are awaited afterwards, which holds none of them up.
#pragma once

#include "server/base/named_lock.h"

namespace ibeet::pg {

inline constexpr int kBarredState = MAKE_SQLSTATE('I', 'B', '0', '0', '8');
inline constexpr Index kBarred{"barred", "barred_pkey"};  // recipient

bool is_barred(const RecipientId& recipient);
[[noreturn]] void throw_barred();

// For whoever stores consents or their keys, before it checks.
void hold_off_bars();
// For whoever bars. It waits for those.
void hold_off_consents();

// For whoever writes capsules or values. They are quick enough for every value.
bool has_bars();
bool admits_values_of(const RecipientId& recipient);
void refuse_values_if_barred(const RecipientId& recipient);
// Until all who have called those have ended their transactions.
void await_writers();

}  // namespace ibeet::pg
