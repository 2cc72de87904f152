#include "io/read/label.h"

#include <iconv.h>

#include "base/vector.h"

enum { EXCERPT_BYTES = 40, COMPARED_BYTES = 64 };

static bool is_continuation(char byte) {
    return ((unsigned char)byte & 0xc0) == 0x80;
}

static bool is_utf8(const char *text) {
    static const uint32_t SMALLEST[] = {0, 0x80, 0x800, 0x10000};
    while (*text) {
        uint32_t code = (unsigned char)*text++;
        if (code < 0x80)
            continue;
        if (code < 0xc0 || code >= 0xf8)
            return false;
        int following = code < 0xe0 ? 1 : code < 0xf0 ? 2 : 3;
        code &= 0x3fU >> following;
        for (int i = 0; i < following; i++, text++) {
            if (!is_continuation(*text))
                return false;
            code = code << 6 | ((unsigned char)*text & 0x3fU);
        }
        if (code < SMALLEST[following] || code > 0x10ffff || (code >= 0xd800 && code < 0xe000))
            return false;
    }
    return true;
}

// Bytes that the code page leaves undefined keep their number, as in Latin-1.
static void convert_windows_1252(char label[LABEL_SIZE]) {
    char original[MAX_LABEL_BYTES + 1];
    size_t left = strlen(label);
    memcpy(original, label, left + 1);
    char *from = original;
    size_t room = LABEL_SIZE - 1;
    iconv_t conversion = iconv_open("UTF-8", "WINDOWS-1252");
    bool known = (intptr_t)conversion != -1;
    while (left > 0 && !(known && iconv(conversion, &from, &left, &label, &room) != (size_t)-1)) {
        unsigned char byte = (unsigned char)*from++;
        if (byte >= 0x80)
            *label++ = (char)(0xc0 | byte >> 6);
        *label++ = (char)(byte >= 0x80 ? byte & 0xbf : byte);
        left--;
        room -= 2;
    }
    *label = '\0';
    if (known)
        iconv_close(conversion);
}

// Shortens a field without splitting a character.
static Field shortened(Field field, int64_t bytes) {
    if (field_length(field) <= bytes)
        return field;
    field.end = field.begin + bytes;
    for (int i = 0; i < 3 && is_continuation(*field.end); i++)
        field.end--;
    return field;
}

bool label_from_field(Field field, char label[LABEL_SIZE]) {
    field = shortened(field, MAX_LABEL_BYTES);
    char *to = label;
    for (const char *from = field.begin; from < field.end; from++) {
        bool more = from + 1 < field.end;
        bool escape = field.quoted && more && from[1] == '"' && (*from == '"' || *from == '\\');
        from += escape || (more && from[0] == '\r' && from[1] == '\n');
        *to++ = (char)(*from == '\r' ? '\n' : *from ? *from : '?');
    }
    *to = '\0';
    if (is_utf8(label))
        return false;
    convert_windows_1252(label);
    return true;
}

void label_fold(const char *label, const char *dropped, char folded[LABEL_SIZE]) {
    const unsigned char *from = (const unsigned char *)label;
    int length = 0;
    for (unsigned previous = 0; *from && length < LABEL_SIZE - 1; previous = *from++) {
        unsigned byte = *from;
        if (byte == 0xef && (from[1] == 0xbc || from[1] == 0xbd) && from[2]) { // U+FF00 to U+FF7F
            byte = ' ' + (from[1] == 0xbd ? 0x40U : 0) + (from[2] & 0x3fU);
            from += 2;
        }
        bool latin_capital = previous == 0xc3 && byte >= 0x80 && byte <= 0x9e && byte != 0x97;
        if ((byte >= 'A' && byte <= 'Z') || latin_capital)
            byte += 'a' - 'A';
        if (!strchr(dropped, (int)byte))
            folded[length++] = (char)byte;
    }
    folded[length] = '\0';
}

int label_distance(const char *first, const char *second) {
    int64_t row[COMPARED_BYTES + 1];
    size_t length = strnlen(second, COMPARED_BYTES);
    for (size_t j = 0; j <= length; j++)
        row[j] = (int64_t)j;
    for (int i = 0; i < COMPARED_BYTES && first[i]; i++) {
        int64_t diagonal = row[0]++;
        for (size_t j = 1; j <= length; j++) {
            int64_t replaced = diagonal + (first[i] != second[j - 1]);
            diagonal = row[j];
            row[j] = min_count(replaced, 1 + min_count(row[j], row[j - 1]));
        }
    }
    return (int)row[length];
}

Excerpt excerpt_of(Field field) {
    char label[LABEL_SIZE];
    label_from_field(shortened(field, EXCERPT_BYTES), label);
    Excerpt excerpt = {0};
    size_t length = 0;
    for (; label[length]; length++) {
        bool control = (unsigned char)label[length] < ' ' || label[length] == 0x7f;
        excerpt.text[length] = (char)(control ? ' ' : label[length]);
    }
    if (field_length(field) > EXCERPT_BYTES)
        memset(excerpt.text + length, '.', 3);
    return excerpt;
}

Excerpt excerpt_of_text(const char *text) {
    return excerpt_of((Field){.begin = text, .end = text + strlen(text)});
}
