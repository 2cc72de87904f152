// Ranks: 3
// Replays the fuzzers' seeds, and seeded mutations of them, on one rank and on three.
#include <glob.h>
#include <stdio.h>
#include <string.h>

#include "base/random.h"
#include "support/fuzz_targets.h"
#include "support/harness.h"
#include "support/reading.h"

enum { MUTANTS = 100, MOST_EDITS = 3, LARGEST_SEED = 4096 };

typedef struct {
    unsigned char bytes[LARGEST_SEED + MOST_EDITS];
    int64_t size;
} Input;

static void edit(Input *input, uint64_t bits) {
    static const char TELLING[] = "\n\r,;\t \"#:.-e0129";
    int64_t place = (int64_t)((bits >> 32) % (uint64_t)input->size);
    unsigned char *byte = &input->bytes[place];
    unsigned char telling = (unsigned char)TELLING[(bits >> 8) % (sizeof TELLING - 1)];
    uint64_t kind = bits % 6;
    if (kind == 0 && input->size > 1)
        memmove(byte, byte + 1, (size_t)(--input->size - place));
    if (kind == 1)
        memmove(byte + 1, byte, (size_t)(input->size++ - place));
    if (kind == 5)
        byte = &input->bytes[input->size - 1]; // the options
    if (kind > 0)
        *byte = kind < 4 ? telling : (unsigned char)(bits >> 16);
}

// Returns whether the input was accepted.
static bool compare_rank_counts(const FuzzTarget *target, const Input *input) {
    FuzzOutcome shared = target->run(test_team(), input->bytes, input->size);
    Team *alone = team_of_first(test_team(), 1);
    if (alone) {
        FuzzOutcome serial = target->run(alone, input->bytes, input->size);
        assert_string_equal(shared.error.message, serial.error.message);
        assert_int_equal(shared.rows, serial.rows);
        assert_int_equal(shared.columns, serial.columns);
        assert_int_equal(shared.checksum, serial.checksum);
    }
    return shared.error.status == VADMM_OK;
}

static int replay(const FuzzTarget *target, const char *path) {
    Input seed = {0};
    FILE *file = fopen(path, "rb");
    assert_non_null(file);
    seed.size = (int64_t)fread(seed.bytes, 1, LARGEST_SEED, file);
    fclose(file);
    int accepted = compare_rank_counts(target, &seed);
    for (uint64_t mutant = 0; mutant < MUTANTS && seed.size > 0 && !target->slow; mutant++) {
        Input input = seed;
        for (uint64_t i = 0; i <= mutant % MOST_EDITS; i++)
            edit(&input, random_bits((uint64_t)seed.size, mutant, i));
        accepted += compare_rank_counts(target, &input);
    }
    return accepted;
}

static void mutants_give_one_result_on_any_ranks(void **state) {
    (void)state;
    for (const FuzzTarget *target = FUZZ_TARGETS; target->name; target++) {
        char pattern[4096];
        snprintf(pattern, sizeof pattern, "%s/tests/io/fuzz/%s/*", VADMM_SOURCE_DIR, target->name);
        glob_t seeds;
        assert_int_equal(glob(pattern, 0, NULL, &seeds), 0);
        int accepted = 0;
        for (size_t i = 0; i < seeds.gl_pathc; i++)
            accepted += replay(target, seeds.gl_pathv[i]);
        globfree(&seeds);
        assert_true(accepted > 0); // or the seeds no longer reach the parser's end
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(mutants_give_one_result_on_any_ranks)};
    return RUN_TESTS(tests);
}
