// Ends a program with an error and exit status 2 just before its memory runs out. Afterwards the
// kernel would kill it, or a library abort it, without a word. Its files are then as after a crash.
#pragma once

#include <cstddef>
#include <functional>

#include "common/base/status.h"

namespace fedmc {

// From now on, this process ends that way. For programs, and never for a library's host.
void GuardMemory();

// The status is then 3 if it is the machine that ran short, as that may pass.
void AskForRestartAfterShortage();

// Looks at the room that is left whenever a thread has asked for a share of it. Call it before an
// allocation. The programs' operator new does.
void NoteAllocation(size_t bytes);

// Ends the process. `bytes` were refused, or 0 if that is not known.
[[noreturn]] void EndForLackOfMemory(size_t bytes);

// Calls `work`. If that runs out of memory, on any thread, `last_words` are given the error before
// the process ends. They must take no lock.
Status WithLastWords(const std::function<void(const Status&)>& last_words,
                     const std::function<Status()>& work);

}  // namespace fedmc
