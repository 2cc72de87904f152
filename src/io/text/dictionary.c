#include "io/text/dictionary.h"

#include "base/vector.h"

static int64_t *bucket_of(const Dictionary *dictionary, const char *text, int64_t length) {
    uint64_t hash = UINT64_C(0xcbf29ce484222325); // FNV-1a
    for (int64_t i = 0; i < length; i++)
        hash = (hash ^ (unsigned char)text[i]) * UINT64_C(0x100000001b3);
    for (hash ^= hash >> 32;; hash++) {
        int64_t *bucket = &dictionary->buckets[hash & (uint64_t)(dictionary->bucket_count - 1)];
        const Word *word = *bucket ? &dictionary->words[*bucket - 1] : NULL;
        if (!word || (word->length == length && !memcmp(word->text, text, (size_t)length)))
            return bucket;
    }
}

int64_t dictionary_find(const Dictionary *dictionary, const char *text, int64_t length) {
    return dictionary->count > 0 ? *bucket_of(dictionary, text, length) - 1 : -1;
}

static bool grow(Dictionary *dictionary, Arena *arena) {
    Dictionary larger = {.bucket_count = max_count(8, 2 * dictionary->bucket_count)};
    larger.words = ARENA_NEW(arena, Word, larger.bucket_count / 2);
    larger.buckets = ARENA_NEW(arena, int64_t, larger.bucket_count);
    if (!larger.words || !larger.buckets)
        return false;
    while (larger.count < dictionary->count) {
        Word word = dictionary->words[larger.count];
        int64_t *bucket = bucket_of(&larger, word.text, word.length);
        larger.words[larger.count] = word;
        *bucket = ++larger.count;
    }
    *dictionary = larger;
    return true;
}

int64_t dictionary_add(Dictionary *dictionary, Arena *arena, const char *text, int64_t length) {
    int64_t number = dictionary_find(dictionary, text, length);
    if (number >= 0)
        return number;
    if (2 * dictionary->count == dictionary->bucket_count && !grow(dictionary, arena))
        return -1;
    char *copy = ARENA_NEW(arena, char, length + 1);
    if (!copy)
        return -1;
    memcpy(copy, text, (size_t)length);
    int64_t *bucket = bucket_of(dictionary, text, length);
    dictionary->words[dictionary->count] = (Word){.text = copy, .length = length};
    *bucket = ++dictionary->count;
    return *bucket - 1;
}
