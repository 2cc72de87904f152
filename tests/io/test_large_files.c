// Ranks: 2
// Offsets beyond 4 GB. The files are mostly holes in memory, so they cost time but no space.
#include <fcntl.h>
#include <unistd.h>

#include "support/harness.h"
#include "support/reading.h"

static const int64_t BEYOND_32_BITS = (INT64_C(1) << 32) + (1 << 20);

static void write_at(const char *path, int64_t offset, const void *bytes, size_t size) {
    int descriptor = open(path, O_WRONLY);
    assert_int_equal(pwrite(descriptor, bytes, size, offset), size);
    close(descriptor);
}

static void check_last_row(const char *path, int64_t rows) {
    Dataset dataset;
    Error error = {0};
    assert_int_equal(
        dataset_read(test_team(), &(ReadOptions){.paths = {&path, 1}}, &dataset, &error), VADMM_OK);
    assert_int_equal(dataset.total_rows, rows);
    int64_t last = rows - 1 - dataset.first_row;
    if (last >= 0 && last < dataset.rows.features.rows) {
        assert_near(entry_of(&dataset.rows.features, last, 0), 7, 0);
        assert_near(dataset.rows.target[last], 8, 0);
    }
    dataset_free(&dataset);
}

// Comments of a megabyte each stand between the rows.
static void text_beyond_four_gigabytes(void **state) {
    (void)state;
    const int64_t first_rows = 300;
    const int64_t spacing = 1 << 20;
    const char *path = text_file(0, "");
    for (int64_t row = 0; row < first_rows; row++)
        write_at(path, 4 * row, "1,2\n", 4);
    int64_t offset = 4 * first_rows - 1;
    int64_t rows = first_rows;
    for (; offset < BEYOND_32_BITS; offset += spacing, rows++)
        write_at(path, offset, "\n3,4\n# ", 7);
    write_at(path, offset, "\n7,8\n", 5);
    check_last_row(path, rows + 1);
}

// The longest header that the format allows puts the items past 4 GB.
static void npy_beyond_four_gigabytes(void **state) {
    (void)state;
    static const char HEADER[] = "\x93NUMPY\x02\x00\xff\xff\xff\xff"
                                 "{'descr': '|u1', 'fortran_order': True, 'shape': (2, 2)}";
    const char *path = memory_file(0, HEADER, sizeof HEADER);
    write_at(path, 12 + (int64_t)UINT32_MAX, "\x05\x07\x06\x08", 4);
    check_last_row(path, 2);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(text_beyond_four_gigabytes),
                                       cmocka_unit_test(npy_beyond_four_gigabytes)};
    return RUN_TESTS(tests);
}
