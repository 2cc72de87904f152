#include "io/text/cell.h"

#include <strings.h>

#include "io/text/number.h"

enum { LONGEST_RESPELT = 128 };

static const char DIGITS[] = "0123456789";

static bool is_missing(Field cell) {
    static const char *const WORDS[] = {"", "?", ".", "nan", "n/a", "#n/a", "<na>", "null"};
    for (size_t i = 0; i < sizeof WORDS / sizeof *WORDS; i++)
        if (field_is(cell, WORDS[i]))
            return true;
    return field_is(cell, "na") && (cell.begin[0] != 'N' || cell.begin[1] != 'a'); // not sodium
}

static bool take_prefix(Field *cell, const char *prefix) {
    size_t length = strlen(prefix);
    bool found = field_length(*cell) >= (int64_t)length && !memcmp(cell->begin, prefix, length);
    cell->begin += found ? length : 0;
    return found;
}

static int64_t copy_digits(Field *cell, char **to) {
    const char *first = cell->begin;
    while (cell->begin < cell->end && is_digit(*cell->begin))
        *(*to)++ = *cell->begin++;
    return cell->begin - first;
}

// Copies the digits before the decimal mark, without the marks that group thousands.
static bool copy_whole_part(Field *cell, Notation notation, char **to) {
    const char *other_mark = notation.point == '.' ? "," : ".";
    bool starts_with_zero = cell->begin < cell->end && *cell->begin == '0';
    int64_t leading = copy_digits(cell, to);
    for (int64_t groups = 0;; groups++) {
        bool doubtful = take_prefix(cell, other_mark);
        if (!doubtful && !take_prefix(cell, "\xc2\xa0") && !take_prefix(cell, "\xe2\x80\xaf") &&
            !take_prefix(cell, "\xa0") && !take_prefix(cell, "'"))
            return true;
        if (leading == 0 || leading > 3 || starts_with_zero || copy_digits(cell, to) != 3)
            return false;
        // Alone, 1,234 may also be a fraction.
        if (doubtful && groups == 0 && cell->begin == cell->end)
            return notation.certain;
    }
}

// Writes the cell as fast_float wants it, and returns the end, or NULL if it is no number.
static char *respell(Field cell, Notation notation, char *to) {
    if (take_prefix(&cell, "-") || take_prefix(&cell, "\xe2\x88\x92"))
        *to++ = '-';
    else if (take_prefix(&cell, "+") && take_prefix(&cell, "-"))
        return NULL;
    if (!copy_whole_part(&cell, notation, &to))
        return NULL;
    bool fraction = cell.begin < cell.end && *cell.begin == notation.point;
    for (const char *from = cell.begin; from < cell.end; from++) {
        // Without a point or a sign, 1D3 is more likely a label than Fortran.
        bool exponent = (*from | ' ') == 'd' && from + 1 < cell.end &&
                        (fraction || from[1] == '+' || from[1] == '-');
        *to++ = (char)(exponent ? 'e' : *from);
    }
    return to;
}

static CellKind read_with_usual_words(Field cell, Notation notation, double *value) {
    char spelling[LONGEST_RESPELT];
    bool whole = number_scan_any(cell.begin, cell.end, notation.point, value) == cell.end;
    if (!whole && field_length(cell) < LONGEST_RESPELT) {
        const char *end = respell(cell, notation, spelling);
        whole = end && number_scan_any(spelling, end, notation.point, value) == end;
    }
    if (whole)
        return isnan(*value) ? CELL_MISSING : isinf(*value) ? CELL_INFINITE : CELL_NUMBER;
    *value = field_is(cell, "true") ? 1 : field_is(cell, "false") ? 0 : NAN;
    return !isnan(*value) ? CELL_NUMBER : is_missing(cell) ? CELL_MISSING : CELL_TEXT;
}

bool is_missing_code(const MissingWords *missing, double value) {
    for (int64_t i = 0; missing->has_codes && i < missing->count; i++)
        if (missing->codes[i] == value)
            return true;
    return false;
}

static bool is_missing_word(const MissingWords *missing, Field cell) {
    size_t length = (size_t)field_length(cell);
    for (int64_t i = 0; i < missing->count; i++)
        if (strlen(missing->words[i]) == length && !memcmp(missing->words[i], cell.begin, length))
            return true;
    return length == 0;
}

CellKind cell_read(Field cell, Notation notation, double *value) {
    CellKind kind = read_with_usual_words(cell, notation, value);
    if (!notation.missing)
        return kind;
    if (!is_missing_word(notation.missing, cell) && !is_missing_code(notation.missing, *value))
        return kind == CELL_MISSING ? CELL_TEXT : kind;
    *value = NAN;
    return CELL_MISSING;
}

bool cell_may_group_by_points(Field cell) {
    double value = 0;
    return field_length(cell) > 4 && cell.end[-4] == '.' &&
           cell_read(cell, (Notation){.point = ',', .certain = true}, &value) == CELL_NUMBER;
}

bool cell_shows_decimal_comma(Field cell, char separator) {
    double value = 0;
    // Semicolons separate cells because the comma is taken, so there 1,234 is a fraction.
    Notation point = {.point = '.', .certain = separator != ';'};
    return memchr(cell.begin, ',', (size_t)field_length(cell)) &&
           cell_read(cell, (Notation){.point = ','}, &value) == CELL_NUMBER &&
           cell_read(cell, point, &value) == CELL_TEXT;
}

static bool has_month_name(const char *text) {
    static const char *const MONTHS[] = {"jan", "feb", "mar", "apr", "may", "jun",
                                         "jul", "aug", "sep", "oct", "nov", "dec"};
    for (size_t i = 0; i < sizeof MONTHS / sizeof *MONTHS; i++) {
        const char *found = strcasestr(text, MONTHS[i]);
        if (found && (found == text || strchr(" -/.", found[-1]) || is_digit(found[-1])))
            return true;
    }
    return false;
}

bool looks_like_date(const char *text) {
    size_t lengths[3] = {0};
    char marks[3] = {0};
    int runs = 0;
    for (const char *next = text; runs < 3 && (next = strpbrk(next, DIGITS)); runs++) {
        lengths[runs] = strspn(next, DIGITS);
        next += lengths[runs];
        marks[runs] = *next;
    }
    if (has_month_name(text) && (runs >= 2 || lengths[0] == 4))
        return true;
    if (!is_digit(*text) || runs < 2 || lengths[0] > 4 || lengths[1] > 2)
        return false;
    if (marks[0] == ':')
        return lengths[0] <= 2 && lengths[1] == 2;
    if (runs == 2)
        return lengths[0] == 4 && lengths[1] == 2 && strchr("-/", marks[0]) && !marks[1];
    return marks[0] == marks[1] && strchr("-/.", marks[0]) && lengths[2] <= 4 &&
           (lengths[0] == 4 || lengths[2] >= 2);
}

// Surveys number their answers: "(1) Control", "2. Married", "3 - Often".
static bool is_numbered_label(const char *text) {
    text += *text == '(';
    text += *text == '-';
    size_t digits = strspn(text, DIGITS);
    const char *mark = text + digits + strspn(text + digits, " ");
    if (digits == 0 || !*mark || !strchr(").:-=", *mark))
        return false;
    const char *label = mark + 1 + strspn(mark + 1, " ");
    return *label && (*mark == ')' || label > mark + 1 || !is_digit(*label));
}

bool looks_like_quantity(const char *text, bool *measured) {
    // Signs, brackets, and the bytes of the dollar, euro, pound and yen signs.
    size_t prefix = strspn(text, "+-( $\xe2\x82\xac\xc2\xa3\xa5");
    const char *number = text + prefix;
    size_t length = strspn(number, "0123456789., ");
    const char *unit = number + length;
    if (!is_digit(*number) || strpbrk(unit, DIGITS) || is_numbered_label(text))
        return false;
    *measured =
        prefix > 0 || strcspn(number, ".,") + 2 <= length || !*unit || strchr("%$-\xe2", *unit);
    return true;
}
