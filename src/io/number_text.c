#include "io/number_text.h"

#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

// Switches this thread to the C locale, which the C library keeps ready, and returns the last one.
static locale_t enter_plain_locale(void) {
    return uselocale(newlocale(LC_ALL_MASK, "C", (locale_t)0));
}

static void leave_plain_locale(locale_t previous) {
    locale_t plain = uselocale(previous);
    if (plain != previous)
        freelocale(plain);
}

NumberText number_text(double value) {
    if (value == 0)
        return (NumberText){"0"};
    if (isnan(value))
        return (NumberText){"nan"};
    NumberText number;
    locale_t previous = enter_plain_locale();
    for (int digits = 15; digits <= 17; digits++) {
        snprintf(number.text, sizeof number.text, "%.*g", digits, value);
        if (digits == 17 || strtod(number.text, NULL) == value)
            break;
    }
    leave_plain_locale(previous);
    return number;
}

const char *number_at_start(const char *text, double *value) {
    char *end = NULL;
    locale_t previous = enter_plain_locale();
    *value = strtod(text, &end);
    leave_plain_locale(previous);
    return end;
}

bool number_from_text(const char *text, double *value) {
    const char *end = number_at_start(text, value);
    return end != text && !*end;
}
