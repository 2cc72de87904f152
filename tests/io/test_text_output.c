#include <jansson.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/random.h"
#include "io/number_text.h"
#include "io/text_buffer.h"
#include "support/harness.h"

static void numbers_read_back_to_the_same_bits(void **state) {
    (void)state;
    const char *digits[] = {"1", "-25", "1001", "999999999999999", "-123456789012345"};
    for (uint64_t i = 0; i < 20000; i++) {
        uint64_t bits = random_bits(1, 0, i);
        double value = 0;
        double back = 0;
        memcpy(&value, &bits, sizeof value);
        assert_true(number_from_text(number_text(value).text, &back));
        assert_true(back == value || (isnan(back) && isnan(value)));
    }
    for (int exponent = -25; exponent <= 25; exponent++) {
        for (size_t k = 0; k < sizeof digits / sizeof *digits; k++) {
            char text[64];
            snprintf(text, sizeof text, "%se%d", digits[k], exponent);
            double value = strtod(text, NULL);
            snprintf(text, sizeof text, "%.15g", value);
            assert_string_equal(number_text(value).text, text);
        }
    }
    assert_string_equal(number_text(0.1 + 0.2).text, "0.30000000000000004");
    assert_string_equal(number_text(-INFINITY).text, "-inf");
    assert_string_equal(number_text(-0.0).text, "0");
}

static void csv_text_is_never_a_formula(void **state) {
    (void)state;
    const char *cases[][2] = {
        {"age", "age"},     {"=1+1", "'=1+1"},    {" @SUM(A1)", "' @SUM(A1)"},
        {"-2+3", "'-2+3"},  {"+A1", "'+A1"},      {"-1", "-1"},
        {"a,b", "\"a,b\""}, {"a;=1", "\"a;=1\""}, {"=\"x\"", "\"'=\"\"x\"\"\""},
        {"", "\"\""}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        Archive buffer = {0};
        buffer_csv_text(&buffer, cases[i][0]);
        assert_string_equal((char *)buffer.bytes, cases[i][1]);
        archive_free(&buffer);
    }
}

// Jansson refuses malformed UTF-8, so it judges both the output and which inputs must survive.
static void any_bytes_become_valid_json(void **state) {
    (void)state;
    const char alphabet[] =
        "a\"\\\n\x01\x7f\x80\x8f\x90\x9f\xa0\xbf\xc0\xc3\xe0\xe2\xed\xf0\xf4\xff";
    for (uint64_t i = 0; i < 50000; i++) {
        char text[6] = "";
        for (uint64_t k = 0; k <= i % 5; k++)
            text[k] = alphabet[random_bits(2, i, k) % (sizeof alphabet - 1)];
        Archive buffer = {0};
        buffer_json_text(&buffer, text);
        json_t *parsed = json_loads((char *)buffer.bytes, JSON_DECODE_ANY, NULL);
        json_t *well_formed = json_string(text);
        assert_true(json_is_string(parsed));
        assert_true(!well_formed || json_equal(parsed, well_formed));
        json_decref(parsed);
        json_decref(well_formed);
        archive_free(&buffer);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(numbers_read_back_to_the_same_bits),
                                       cmocka_unit_test(csv_text_is_never_a_formula),
                                       cmocka_unit_test(any_bytes_become_valid_json)};
    return RUN_TESTS(tests);
}
