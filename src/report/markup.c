#include "report/markup.h"

#include <string.h>

#include "io/text_buffer.h"

// 0 for a byte that starts no character.
static int valid_size(const char *text) {
    return (unsigned char)*text > 127 ? utf8_sequence_length((const unsigned char *)text) : 1;
}

static int character_size(const char *text) {
    return valid_size(text) > 0 ? valid_size(text) : 1;
}

int64_t markup_length(const char *text, int64_t most) {
    int64_t length = 0;
    for (; *text && length < most; text += character_size(text))
        length++;
    return length;
}

// XML has no way to write the last two, U+FFFE and U+FFFF.
static bool is_forbidden(const char *text) {
    return valid_size(text) == 0 || (unsigned char)*text < ' ' ||
           strncmp(text, "\xEF\xBF\xBE", 3) == 0 || strncmp(text, "\xEF\xBF\xBF", 3) == 0;
}

void markup_text(Archive *buffer, const char *text, int64_t most) {
    static const char SPECIAL[] = "&<>\"'";
    static const char *const ENTITIES[] = {"&amp;", "&lt;", "&gt;", "&quot;", "&#39;"};
    for (int64_t length = 1; *text; text += character_size(text), length++) {
        if (length == most && text[character_size(text)]) {
            buffer_text(buffer, "&#8230;");
            return;
        }
        if (strchr(SPECIAL, *text))
            buffer_text(buffer, ENTITIES[strchr(SPECIAL, *text) - SPECIAL]);
        else if (is_forbidden(text))
            buffer_text(buffer, "&#65533;");
        else
            buffer_add(buffer, text, character_size(text));
    }
}
