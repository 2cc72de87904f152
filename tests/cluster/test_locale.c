#include "support/harness.h"

#include <locale.h>
#include <stdio.h>
#include <stdlib.h>

#include "study/error_source.h"

// localedef warns of all that this locale leaves out, and writes it all the same.
static const char MAKE_LOCALE[] =
    "cd \"$LOCPATH\" && printf 'CHARMAP\\n<U002C> \\\\x2c\\nEND CHARMAP\\n' > map && "
    "printf 'LC_NUMERIC\\ndecimal_point \"<U002C>\"\\nthousands_sep \"\"\\ngrouping -1\\n"
    "END LC_NUMERIC\\n' | localedef -c -f ./map ./comma 2> warnings";

static void an_error_source_has_a_decimal_point_in_any_locale(void **state) {
    (void)state;
    char folder[] = "/tmp/vadmm-locale-XXXXXX";
    assert_true(mkdtemp(folder) && setenv("LOCPATH", folder, 1) == 0);
    assert_int_not_equal(system(MAKE_LOCALE), -1);
    const char *locale = setlocale(LC_NUMERIC, "comma");
    assert_int_equal(system("rm -r \"$LOCPATH\""), 0);
    assert_non_null(locale);
    assert_near(strtod("0,5", NULL), 0.5, 0);
    ErrorSource source = {0};
    assert_int_equal(error_source_parse("gaussian:0.25", &source, &(Error){0}), VADMM_OK);
    assert_near(source.value, 0.25, 0);
    assert_int_equal(error_source_parse("gaussian:0,25", &source, &(Error){0}), VADMM_ERROR_USAGE);
    setlocale(LC_NUMERIC, "C");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_error_source_has_a_decimal_point_in_any_locale),
    };
    return RUN_TESTS(tests);
}
