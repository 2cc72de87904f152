// Gives every rank the texts that any rank has, numbered alike.
#ifndef VADMM_IO_COLUMNS_SHARED_TEXTS_H
#define VADMM_IO_COLUMNS_SHARED_TEXTS_H

#include "base/team.h"
#include "io/schema.h"
#include "io/text/dictionary.h"

// Collective. Adds them to `shared` in the order of the ranks, until it holds more than `limit`.
vadmm_status share_texts(Team *team, TextList own, int64_t limit, Arena *arena, Dictionary *shared,
                         Error *error);

// The words as labels in UTF-8. Sets `converted` if any was Windows-1252. A failure is left in the
// arena.
TextList labels_of_words(const Dictionary *words, Arena *arena, bool *converted);

#endif
