#include "io/columns/shared_texts.h"

#include <string.h>

#include "io/text/label.h"

// Packs the texts that are not yet shared, or with NULL only counts their bytes.
static int64_t pack_new_texts(TextList own, const Dictionary *shared, char *packed) {
    int64_t bytes = 0;
    for (int64_t i = 0; i < own.count; i++) {
        int64_t length = (int64_t)strlen(own.items[i]);
        if (dictionary_find(shared, own.items[i], length) >= 0)
            continue;
        if (packed)
            memcpy(packed + bytes, own.items[i], (size_t)length + 1);
        bytes += length + 1;
    }
    return bytes;
}

// In each round the lowest rank that has new texts sends them. Two or three rounds are usual.
vadmm_status share_texts(Team *team, TextList own, int64_t limit, Arena *arena, Dictionary *shared,
                         Error *error) {
    TRY(team_check_memory(team, arena, error));
    while (shared->count <= limit) {
        int64_t bytes = pack_new_texts(own, shared, NULL);
        int sender = team->size - (int)team_largest(team, bytes > 0 ? team->size - team->rank : 0);
        if (sender == team->size)
            break;
        team_broadcast(team, &bytes, sizeof bytes, sender);
        char *packed = ARENA_NEW(arena, char, bytes);
        TRY(team_check_memory(team, arena, error));
        if (team->rank == sender)
            pack_new_texts(own, shared, packed);
        team_broadcast(team, packed, bytes, sender);
        for (const char *text = packed; text < packed + bytes; text += strlen(text) + 1)
            dictionary_add(shared, arena, text, (int64_t)strlen(text));
        TRY(team_check_memory(team, arena, error));
    }
    return VADMM_OK;
}

// pandas writes 3 as 3.0 once a column has a gap.
static void drop_zero_fraction(char *label) {
    char *point = label + (*label == '-');
    size_t digits = strspn(point, "0123456789");
    point += digits;
    if (digits > 0 && *point == '.' && point[1 + strspn(point + 1, "0")] == '\0')
        *point = '\0';
}

TextList labels_of_words(const Dictionary *words, Arena *arena, bool *converted) {
    const char **labels = ARENA_NEW(arena, const char *, words->count);
    for (int64_t i = 0; labels && i < words->count; i++) {
        const Word *word = &words->words[i];
        char label[LABEL_SIZE];
        *converted |=
            label_from_field((Field){word->text, word->text + word->length, .quoted = true}, label);
        drop_zero_fraction(label);
        labels[i] = arena_copy_text(arena, label);
    }
    return (TextList){labels, words->count};
}
