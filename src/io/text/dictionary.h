// Numbers distinct texts from 0, in the order of their arrival.
#ifndef VADMM_IO_TEXT_DICTIONARY_H
#define VADMM_IO_TEXT_DICTIONARY_H

#include "base/arena.h"
#include "io/text/location.h"

typedef struct {
    const char *text; // with a terminating zero
    int64_t length;
    // For the caller: where a cell first had this text, and whether it is no number.
    Location origin;
    bool is_text;
} Word;

// Starts as {0}.
typedef struct {
    Word *words;
    int64_t count;
    int64_t *buckets; // a word's number plus one; at least half are empty
    int64_t bucket_count;
} Dictionary;

// The text's number, or -1.
int64_t dictionary_find(const Dictionary *dictionary, const char *text, int64_t length);

// The text's number, new or old, or -1 if the arena is out of memory.
int64_t dictionary_add(Dictionary *dictionary, Arena *arena, const char *text, int64_t length);

#endif
