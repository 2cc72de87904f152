// Ranks: 7
// A generated matrix is the same from .npy, LIBSVM and Matrix Market files, on 1 to 7 ranks.
#include <string.h>

#include "base/random.h"
#include "support/harness.h"
#include "support/reading.h"

enum { TRIALS = 168, MOST_FILES = 3 };

// Small whole numbers, which every type holds. Column `columns` is the target.
typedef struct {
    uint64_t seed;
    int64_t rows, columns, files;
    int64_t least, most;
    bool targets_apart;
} Data;

// The rows [first, end) and columns [left, right) that one file holds.
typedef struct {
    const Data *data;
    int64_t first, end, left, right;
    uint64_t style;
} Piece;

// The first tenth of the rows is full and the rest mostly zero, so equal rows are unequal work.
static double expected_at(const Data *data, int64_t row, int64_t column) {
    uint64_t bits = random_bits(data->seed, (uint64_t)column, (uint64_t)row);
    if (row == data->rows - 1)
        return 1;
    if (10 * row >= data->rows && (bits >> 32) % 10 != 0)
        return 0;
    return (double)(data->least + (int64_t)(bits % (uint64_t)(data->most - data->least + 1)));
}

static const char *type_of(const Data *data) {
    static const char *const TYPES[] = {"f8", "f4", "f2", "i8", "i4", "i2", "i1",
                                        "u8", "u4", "u2", "u1", "b1", "f8"};
    return TYPES[data->seed % (sizeof TYPES / sizeof *TYPES)];
}

static uint64_t bits_of(double value, const char *type) {
    uint64_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    if (type[0] != 'f' || value == 0)
        return (uint64_t)(int64_t)value;
    // Narrower floats keep the sign, shift the exponent's bias and cut the fraction.
    int size = type[1] == '8' ? 64 : type[1] == '4' ? 32 : 16;
    int fraction = size == 64 ? 52 : size == 32 ? 23 : 10;
    uint64_t bias = size == 64 ? 1023 : size == 32 ? 127 : 15;
    uint64_t magnitude = (bits << 1 >> 1 >> (52 - fraction)) - ((1023 - bias) << fraction);
    return bits >> 63 << (size - 1) | magnitude;
}

static void write_npy(Archive *file, Piece piece) {
    const char *type = type_of(piece.data);
    bool big_endian = piece.style & 1;
    bool by_columns = piece.style & 2;
    unsigned char version = (unsigned char)(1 + (piece.style >> 8) % 3);
    int64_t rows = piece.end - piece.first;
    int64_t columns = piece.right - piece.left;
    append_bytes(file, (unsigned char[]){0x93, 'N', 'U', 'M', 'P', 'Y', version, 0, 100, 0, 0, 0},
                 version == 1 ? 10 : 12);
    int64_t start = file->size;
    append_text(file, "{'descr': '%c%s', 'fortran_order': %s, 'shape': (%d, %d), }",
                big_endian ? '>' : '<', type, by_columns ? "True" : "False", (int)rows,
                (int)columns);
    append_text(file, "%*s", (int)(start + 100 - file->size), "\n");
    for (int64_t k = 0; k < rows * columns; k++) {
        double value = expected_at(piece.data, piece.first + (by_columns ? k % rows : k / columns),
                                   piece.left + (by_columns ? k / rows : k % columns));
        for (int byte = 0, size = type[1] - '0'; byte < size; byte++)
            append_bytes(
                file,
                &(unsigned char){(unsigned char)(bits_of(value, type) >>
                                                 8 * (big_endian ? size - 1 - byte : byte))},
                1);
    }
}

static void write_libsvm(Archive *file, Piece piece) {
    const Data *data = piece.data;
    for (int64_t row = piece.first; row < piece.end; row++) {
        append_text(file, "%+g%s", expected_at(data, row, data->columns),
                    piece.style & 1 ? " qid:7" : "");
        for (int64_t j = 0; j < data->columns; j++) {
            int64_t column = piece.style & 2 ? (j + row) % data->columns : j;
            if (expected_at(data, row, column) != 0)
                append_text(file, " %d:%.1f", (int)column + (data->seed % 3 > 0),
                            expected_at(data, row, column));
        }
        append_text(file, piece.style & 4 ? " # 1:2\r\n" : "\n");
    }
}

static void write_array(Archive *file, Piece piece) {
    append_text(file, "%%%%MatrixMarket matrix array real general\n%d %d\n",
                (int)(piece.end - piece.first), (int)(piece.right - piece.left));
    for (int64_t column = piece.left; column < piece.right; column++)
        for (int64_t row = piece.first; row < piece.end; row++)
            append_text(file, "%.2e\n", expected_at(piece.data, row, column));
}

// In a scattered order, and each entry as two halves.
static void write_coordinates(Archive *file, Piece piece) {
    const int64_t prime = 1000003;
    int64_t rows = piece.end - piece.first;
    int64_t cells = rows * (piece.right - piece.left);
    Archive body = {0};
    int entries = 0;
    for (int64_t k = 0; k < 2 * cells; k++) {
        int64_t cell = k * prime % cells;
        double value = expected_at(piece.data, piece.first + cell % rows, piece.left + cell / rows);
        entries += value != 0;
        if (value != 0)
            append_text(&body, "%d %d %g\n", (int)(cell % rows + 1), (int)(cell / rows + 1),
                        value / 2);
    }
    append_text(file, "%%%%MatrixMarket matrix coordinate real general\n%d %d %d\n", (int)rows,
                (int)(piece.right - piece.left), entries);
    append_bytes(file, body.bytes, body.size);
    archive_free(&body);
}

typedef void Writer(Archive *file, Piece piece);

static const char *write_piece(const Data *data, Writer *write, int file, bool targets) {
    Piece piece = {data,
                   team_share(data->rows, file, data->files),
                   team_share(data->rows, file + 1, data->files),
                   targets ? data->columns : 0,
                   data->columns + (targets || !data->targets_apart),
                   random_bits(data->seed, UINT64_MAX, (uint64_t)file * 2 + targets)};
    Archive bytes = {0};
    write(&bytes, piece);
    if ((piece.style >> 16) % 4 == 0)
        compress_gzip(&bytes);
    const char *path = memory_file(2 * file + targets, bytes.bytes, bytes.size);
    archive_free(&bytes);
    return path;
}

static Dataset write_and_read(Team *team, const Data *data, Writer *write, bool dedicated_root) {
    const char *paths[MOST_FILES];
    const char *targets[MOST_FILES];
    for (int file = 0; file < data->files; file++) {
        paths[file] = write_piece(data, write, file, false);
        targets[file] = write_piece(data, data->seed % 5 ? write : write_npy, file, true);
    }
    ReadOptions options = {{paths, data->files},
                           {targets, data->targets_apart ? data->files : 0},
                           .format = write == write_libsvm ? "libsvm" : NULL,
                           .dedicated_root = dedicated_root};
    Dataset dataset;
    Error error = {0};
    if (dataset_read(team, &options, &dataset, &error) != VADMM_OK)
        fail_msg("matrix %d on %d ranks: %s", (int)data->seed, team->size, error.message);
    return dataset;
}

static void check_values(Team *team, const Data *data, const Dataset *dataset) {
    const Matrix *matrix = &dataset->rows.features;
    assert_int_equal(matrix->columns, data->columns);
    assert_near(team_total(team, (double)matrix->rows), (double)data->rows, 0);
    for (int64_t row = 0; row < matrix->rows; row++)
        for (int64_t j = 0; j <= data->columns; j++)
            assert_near(j < data->columns ? entry_of(matrix, row, j) : dataset->rows.target[row],
                        expected_at(data, dataset->first_row + row, j), 0);
}

static void every_format_gives_the_same_matrix(void **state) {
    (void)state;
    Writer *const writers[] = {write_npy,   write_libsvm,      write_npy,
                               write_array, write_coordinates, write_npy};
    for (uint64_t seed = 0; seed < TRIALS; seed++) {
        Team *team = team_of_first(test_team(), 1 + (int)(seed % (uint64_t)test_team()->size));
        if (!team)
            continue;
        Writer *write = writers[seed % 6];
        uint64_t bits = random_bits(seed, UINT64_MAX, UINT64_MAX);
        // Some are long enough for several pieces, bands and rounds.
        Data data = {seed, .rows = seed % 17 == 0 ? 9000 : 3 + (int64_t)(bits % 20),
                     .columns = 1 + (int64_t)((bits >> 8) % 9),
                     .files = 1 + (int64_t)((bits >> 16) % MOST_FILES),
                     .targets_apart = write != write_libsvm && (bits >> 24) % 2};
        data.least = strchr("ub", *type_of(&data)) ? 0 : -100;
        data.most = *type_of(&data) == 'b' ? 1 : *type_of(&data) == 'u' ? 255 : 100;
        bool dedicated_root = (bits >> 32) % 4 == 0 && team->size > 1;
        Dataset dataset = write_and_read(team, &data, write, dedicated_root);
        check_values(team, &data, &dataset);
        assert_true(matrix_is_sparse(&dataset.rows.features) ==
                    (write == write_libsvm || write == write_coordinates));
        assert_false(dedicated_root && team_is_root(team) && dataset.rows.features.rows > 0);
        dataset_free(&dataset);
    }
}

static void sparse_rows_are_balanced_by_nonzeros(void **state) {
    (void)state;
    Team *team = test_team();
    Data data = {1, .rows = 2000, .columns = 50, .files = 1, .least = 1, .most = 9};
    for (int format = 0; format < 2; format++) {
        Dataset dataset =
            write_and_read(team, &data, format ? write_libsvm : write_coordinates, false);
        double entries = (double)matrix_entries(&dataset.rows.features);
        // A row counts as one more entry, which favours the ranks with full rows a little.
        double largest = team_largest(team, entries);
        assert_at_most(largest, 1.12 * team_total(team, entries) / team->size);
        dataset_free(&dataset);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_format_gives_the_same_matrix),
                                       cmocka_unit_test(sparse_rows_are_balanced_by_nonzeros)};
    return RUN_TESTS(tests);
}
