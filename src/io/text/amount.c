#include "io/text/amount.h"

#include <string.h>

#include "io/text/number.h"

// In UTF-8 and in Windows-1252. Where the first four stand before it, 1,234 is no fraction.
static const char *const MARKS[][2] = {{0},     {"$"}, {"£", "\xa3"}, {"¥", "\xa5"},
                                       {"₹"},   {"%"}, {"€", "\x80"}, {"₩"},
                                       {"₽"}, {"₺"}, {"R$"}};
enum { MARK_COUNT = sizeof MARKS / sizeof *MARKS, LAST_WITH_DECIMAL_POINT = 4 };

typedef struct {
    Field digits;
    int mark;
    bool leads, negative;
} Amount;

static bool take_first(Field *field, const char *text) {
    int64_t length = text ? (int64_t)strlen(text) : INT64_MAX;
    bool found = field_length(*field) > length && !memcmp(field->begin, text, (size_t)length);
    field->begin += found ? length : 0;
    return found;
}

static bool take_last(Field *field, const char *text) {
    int64_t length = text ? (int64_t)strlen(text) : INT64_MAX;
    bool found =
        field_length(*field) > length && !memcmp(field->end - length, text, (size_t)length);
    field->end -= found ? length : 0;
    return found;
}

static bool take_space(Field *field, bool (*take)(Field *, const char *)) {
    return take(field, " ") || take(field, "\xc2\xa0") || take(field, "\xe2\x80\xaf") ||
           take(field, "\xa0");
}

static int take_mark(Field *field, bool (*take)(Field *, const char *)) {
    for (int spelling = 0; spelling < 2; spelling++)
        for (int mark = MARK_COUNT - 1; mark > NO_MARK; mark--)
            if (take(field, MARKS[mark][spelling])) {
                while (take_space(field, take))
                    continue;
                return mark;
            }
    return NO_MARK;
}

static bool take_sign(Field *field) {
    Field inner = *field;
    if (take_first(&inner, "(") && take_last(&inner, ")")) {
        *field = inner;
        return true;
    }
    return !take_first(field, "+") && (take_first(field, "-") || take_first(field, "\xe2\x88\x92"));
}

static bool may_hold_mark(Field cell) {
    for (const char *text = cell.begin; text < cell.end; text++)
        if (*text == '$' || *text == '%' || (unsigned char)*text >= 0x80)
            return true;
    return false;
}

static Amount split(Field cell) {
    Amount amount = {.digits = cell};
    if (!may_hold_mark(cell))
        return amount;
    amount.negative = take_sign(&amount.digits);
    amount.mark = take_mark(&amount.digits, take_first);
    amount.leads = amount.mark != NO_MARK;
    amount.mark = amount.leads ? amount.mark : take_mark(&amount.digits, take_last);
    amount.negative = amount.negative || take_sign(&amount.digits);
    return amount;
}

int amount_read(Field cell, Notation notation, double *value) {
    Amount amount = split(cell);
    if (amount.mark == NO_MARK ||
        !(is_digit(*amount.digits.begin) || *amount.digits.begin == notation.point))
        return NO_MARK;
    notation.missing = NULL;
    notation.certain |=
        amount.leads && amount.mark <= LAST_WITH_DECIMAL_POINT && notation.point == '.';
    if (cell_read(amount.digits, notation, value) != CELL_NUMBER)
        return NO_MARK;
    *value = amount.negative ? -*value : *value;
    return amount.mark;
}

Field amount_digits(Field cell) {
    Amount amount = split(cell);
    return amount.mark == NO_MARK ? cell : amount.digits;
}

const char *amount_mark_text(int mark) {
    return MARKS[mark][0];
}

int amount_mark_named(const char *text) {
    for (int mark = NO_MARK + 1; text && mark < MARK_COUNT; mark++)
        if (strcmp(text, MARKS[mark][0]) == 0)
            return mark;
    return NO_MARK;
}
