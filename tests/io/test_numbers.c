// Numbers are rounded as strtod rounds them, on the fast path and off it.
#include <stdio.h>
#include <stdlib.h>

#include "base/random.h"
#include "io/text/cell.h"
#include "io/text/number.h"
#include "support/harness.h"

enum { TEXT_SIZE = 128 };

static void check_against_strtod(const char *number) {
    char text[TEXT_SIZE] = {0};
    int length = snprintf(text, sizeof text, "%s,123456789", number);
    double expected = strtod(number, NULL);
    double value = 0;
    const char *end = number_scan(text, text + length, '.', &value);
    assert_ptr_equal(end, isfinite(expected) ? text + strlen(number) : NULL);
    assert_memory_equal(&value, &expected, sizeof value);
}

static void random_decimals_are_correctly_rounded(void **state) {
    (void)state;
    for (uint64_t trial = 0; trial < 100000; trial++) {
        uint64_t shape = random_bits(1, trial, 0);
        uint64_t digits = 1 + shape % 24;
        uint64_t point = (shape >> 8) % (digits + 2);
        char text[TEXT_SIZE] = {"+-0"[(shape >> 16) % 3]};
        char *next = text + 1;
        for (uint64_t i = 0; i < digits; i++) {
            if (i == point)
                *next++ = '.';
            *next++ = (char)('0' + random_bits(2, trial, i) % 10);
        }
        if ((shape >> 24) % 4 == 0)
            snprintf(next, 8, "e%d", (int)((shape >> 32) % 680) - 350);
        check_against_strtod(text);
    }
}

static void hard_cases_are_correctly_rounded(void **state) {
    (void)state;
    static const char *const CASES[] = {"9007199254740993",
                                        "9007199254740993.0000000000000000000001",
                                        "2.2250738585072011e-308",
                                        "2.4703282292062328e-324",
                                        "1.7976931348623158e308",
                                        "1.7976931348623159e308",
                                        "18446744073709551616",
                                        "1e23",
                                        "-0",
                                        "12."};
    for (size_t i = 0; i < sizeof CASES / sizeof *CASES; i++)
        check_against_strtod(CASES[i]);
}

static void cells_mean_what_people_mean(void **state) {
    (void)state;
    static const struct {
        const char *text;
        Notation notation;
        CellKind kind;
        double value;
    } CASES[] = {
        {"1.0D+03", {'.', .certain = false}, CELL_NUMBER, 1000},
        {"+.5", {'.', .certain = false}, CELL_NUMBER, 0.5},
        {"\xe2\x88\x92"
         "2,5",
         {',', .certain = false},
         CELL_NUMBER,
         -2.5},
        {"1,234.5", {'.', .certain = false}, CELL_NUMBER, 1234.5},
        {"1.234.567", {',', .certain = false}, CELL_NUMBER, 1234567},
        {"1,234", {'.', .certain = true}, CELL_NUMBER, 1234},
        {"1,234", {'.', .certain = false}, CELL_TEXT, 0},
        {"1,23.5", {'.', .certain = true}, CELL_TEXT, 0},
        {"0,123", {'.', .certain = true}, CELL_TEXT, 0},
        {"1D3", {'.', .certain = false}, CELL_TEXT, 0},
        {"+-1", {'.', .certain = false}, CELL_TEXT, 0},
        {"0x10", {'.', .certain = false}, CELL_TEXT, 0},
        {"Na", {'.', .certain = false}, CELL_TEXT, 0},
        {"None", {'.', .certain = false}, CELL_TEXT, 0},
        {"true", {'.', .certain = false}, CELL_NUMBER, 1},
        {"-nan", {'.', .certain = false}, CELL_MISSING, 0},
        {"#N/A", {'.', .certain = false}, CELL_MISSING, 0},
        {"+Inf", {'.', .certain = false}, CELL_INFINITE, 0},
        {"1e999", {'.', .certain = false}, CELL_INFINITE, 0},
    };
    for (size_t i = 0; i < sizeof CASES / sizeof *CASES; i++) {
        Field cell = {.begin = CASES[i].text, .end = CASES[i].text + strlen(CASES[i].text)};
        double value = 0;
        assert_int_equal(cell_read(cell, CASES[i].notation, &value), CASES[i].kind);
        assert_near(isfinite(value) ? value : 0, CASES[i].value, 0);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(random_decimals_are_correctly_rounded),
                                       cmocka_unit_test(hard_cases_are_correctly_rounded),
                                       cmocka_unit_test(cells_mean_what_people_mean)};
    return RUN_TESTS(tests);
}
