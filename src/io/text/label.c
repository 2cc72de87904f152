#include "io/text/label.h"

#include <iconv.h>
#include <stdio.h>

#include "base/vector.h"

enum { EXCERPT_BYTES = 40, COMPARED_BYTES = 64 };

static bool is_continuation(char byte) {
    return ((unsigned char)byte & 0xc0) == 0x80;
}

// The length of the UTF-8 character at `text`, or 0 if there is no valid one.
static size_t character_length(const char *text) {
    static const uint32_t SMALLEST[] = {0, 0x80, 0x800, 0x10000};
    uint32_t code = (unsigned char)*text;
    if (code < 0xc0 || code >= 0xf8)
        return code < 0x80;
    size_t following = code < 0xe0 ? 1 : code < 0xf0 ? 2 : 3;
    code &= 0x3fU >> following;
    for (size_t i = 1; i <= following; i++) {
        if (!is_continuation(text[i]))
            return 0;
        code = code << 6 | ((unsigned char)text[i] & 0x3fU);
    }
    bool valid =
        code >= SMALLEST[following] && code <= 0x10ffff && (code < 0xd800 || code >= 0xe000);
    return valid ? following + 1 : 0;
}

// Returns the end of what it wrote. The code page differs from Latin-1 only below 0xa0.
static char *from_windows_1252(char byte, char *to) {
    unsigned char code = (unsigned char)byte;
    char *end = to;
    iconv_t conversion = code < 0xa0 ? iconv_open("UTF-8", "WINDOWS-1252") : NULL;
    if (conversion && (intptr_t)conversion != -1) {
        iconv(conversion, &(char *){&byte}, &(size_t){1}, &end, &(size_t){3});
        iconv_close(conversion);
    }
    if (end > to)
        return end;
    *end++ = (char)(0xc0 | code >> 6);
    *end++ = (char)(code & 0xbf);
    return end;
}

// macOS stores an accent apart from its letter. Returns the two bytes of the joined letter, for the
// accents of European languages, or NULL.
static const char *joined_letter(const char *text) {
    static const char *const ACCENTS[][3] = {
        {"\xcc\x80", "AEIOUaeiou", "ÀÈÌÒÙàèìòù"},
        {"\xcc\x81", "ACEINOSUYZaceinosuyz", "ÁĆÉÍŃÓŚÚÝŹáćéíńóśúýź"},
        {"\xcc\x82", "AEIOUaeiou", "ÂÊÎÔÛâêîôû"},
        {"\xcc\x83", "ANOano", "ÃÑÕãñõ"},
        {"\xcc\x88", "AEIOUaeiouy", "ÄËÏÖÜäëïöüÿ"},
        {"\xcc\x8a", "AUau", "ÅŮåů"},
        {"\xcc\x8c", "CENRSZcenrsz", "ČĚŇŘŠŽčěňřšž"},
        {"\xcc\xa7", "CScs", "ÇŞçş"},
        {"\xcc\xa8", "AEae", "ĄĘąę"},
    };
    for (size_t i = 0; text[1] == '\xcc' && i < sizeof ACCENTS / sizeof *ACCENTS; i++) {
        const char *letter = text[2] == ACCENTS[i][0][1] ? strchr(ACCENTS[i][1], *text) : NULL;
        if (letter)
            return ACCENTS[i][2] + 2 * (letter - ACCENTS[i][1]);
    }
    return NULL;
}

static bool copy_as_utf8(const char *from, char *to) {
    bool converted = false;
    while (*from) {
        const char *joined = joined_letter(from);
        size_t length = joined ? 3 : character_length(from);
        converted |= length == 0;
        to = joined   ? mempcpy(to, joined, 2)
             : length ? mempcpy(to, from, length)
                      : from_windows_1252(*from, to);
        from += length ? length : 1;
    }
    *to = '\0';
    return converted;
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
    char unescaped[MAX_LABEL_BYTES + 1] = "";
    char *to = unescaped;
    for (const char *from = field.begin; from < field.end; from++) {
        bool more = from + 1 < field.end;
        bool escape = field.quoted && more && from[1] == '"' && (*from == '"' || *from == '\\');
        from += escape || (more && from[0] == '\r' && from[1] == '\n');
        *to++ = (char)(*from == '\r' ? '\n' : *from ? *from : '?');
    }
    return copy_as_utf8(unescaped, label);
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

const char *numbered_name(char **room, int64_t number) {
    const char *name = *room;
    *room += 1 + snprintf(*room, NUMBERED_NAME_SIZE, "x%u", (unsigned)number);
    return name;
}
