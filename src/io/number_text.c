#include "io/number_text.h"

#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "io/text/number.h"

// Switches this thread to the C locale, which the C library keeps ready, and returns the last one.
static locale_t enter_plain_locale(void) {
    return uselocale(newlocale(LC_ALL_MASK, "C", (locale_t)0));
}

static void leave_plain_locale(locale_t previous) {
    locale_t plain = uselocale(previous);
    if (plain != previous)
        freelocale(plain);
}

static NumberText by_printf(double value) {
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

// Writes digits * 10^exponent as %g does at that precision.
static NumberText lay_out(bool negative, uint64_t digits, int exponent, int precision) {
    char reversed[20];
    int count = 0;
    for (; digits % 10 == 0; digits /= 10)
        exponent++;
    for (; digits > 0; digits /= 10)
        reversed[count++] = (char)('0' + digits % 10);
    int leading = exponent + count - 1;
    int shown = leading < -4 || leading >= precision ? leading : 0;
    NumberText number = {"-"};
    char *next = number.text + negative;
    int lowest = exponent < shown ? exponent : shown;
    for (int place = leading > shown ? leading : shown; place >= lowest; place--) {
        if (place == shown - 1)
            *next++ = '.';
        *next++ = (char)(place >= exponent && place <= leading ? reversed[place - exponent] : '0');
    }
    if (shown != 0)
        snprintf(next, sizeof "e+308", "e%+03d", shown % 1000);
    return number;
}

// powl is slower than all the rest of a number's text.
static long double times_power_of_ten(double value, int exponent) {
    long double power = 1;
    long double factor = 10;
    for (int left = abs(exponent); left > 0; left /= 2, factor *= factor)
        power *= left % 2 ? factor : 1;
    return exponent < 0 ? value / power : value * power;
}

// printf takes ten times as long as a long double does. Reading the digits back proves them.
NumberText number_text(double value) {
    if (value == 0)
        return (NumberText){"0"};
    if (!isfinite(value))
        return isnan(value) ? (NumberText){"nan"} : by_printf(value);
    double size = fabs(value);
    int exponent = (int)floor(log10(size)) - 14;
    long double scaled = times_power_of_ten(size, -exponent);
    for (int precision = 15; precision <= 17 && scaled >= 1e14 && scaled < 1e17; precision++) {
        uint64_t digits = (uint64_t)llrintl(scaled);
        double back = 0;
        if (number_round(digits, exponent, &back) && back == size)
            return lay_out(value < 0, digits, exponent, precision);
        scaled *= 10;
        exponent--;
    }
    return by_printf(value);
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
