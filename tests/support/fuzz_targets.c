#include "support/fuzz_targets.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include "io/checkpoint.h"
#include "io/checkpoint_format.h"
#include "io/model_file.h"
#include "support/fuzz_resume.h"
#include "support/reading.h"

// The last byte of an input chooses the options; a newline there chooses none.
enum {
    GAPS = 1,
    CLASSES = 2,
    WEIGHTS = 4,
    IGNORE = 8,
    TWICE = 16,
    APART = 32,
    IDLE = 64,
    GZIP = 128
};

static void require(bool condition, const char *text) {
    if (condition)
        return;
    fprintf(stderr, "broken promise: %s\n", text);
    abort();
}
#define REQUIRE(condition) require(condition, #condition)

static void check_row(const Matrix *matrix, int64_t row) {
    MatrixRow entries = matrix_row(matrix, row);
    REQUIRE(entries.count >= 0);
    for (int64_t k = 0; k < entries.count; k++) {
        REQUIRE(isfinite(row_value(&entries, k)));
        REQUIRE(row_column(&entries, k) > (k > 0 ? row_column(&entries, k - 1) : -1));
        REQUIRE(row_column(&entries, k) < matrix->columns);
    }
}

static FuzzOutcome check_dataset(Team *team, const Dataset *dataset) {
    const Rows *rows = &dataset->rows;
    for (int64_t row = 0; row < rows->features.rows; row++) {
        check_row(&rows->features, row);
        REQUIRE(dataset->incomplete || isfinite(rows->target[row]));
        REQUIRE(!rows->weights || (isfinite(rows->weights[row]) && rows->weights[row] >= 0));
        REQUIRE(!rows->counts || extra_column(EXTRA_COUNTS)->accepts(rows->counts[row]));
        REQUIRE(!rows->fold_labels || isfinite(rows->fold_labels[row]));
    }
    REQUIRE(team_total(team, (double)rows->features.rows) == (double)dataset->total_rows);
    uLong names = 0;
    for (int64_t column = 0; rows->names && column < rows->features.columns; column++)
        names = crc32_z(names, (const Bytef *)rows->names[column], strlen(rows->names[column]));
    return (FuzzOutcome){
        .rows = dataset->total_rows,
        .columns = rows->features.columns,
        .checksum = dataset->incomplete ? 0 : fingerprint_rows(team, rows).values ^ (int64_t)names};
}

static FuzzOutcome read_and_check(Team *team, const ReadOptions *options, Dataset *dataset) {
    FuzzOutcome outcome = {0};
    if (dataset_read(team, options, dataset, &outcome.error) == VADMM_OK)
        return check_dataset(team, dataset);
    REQUIRE(outcome.error.status != VADMM_OK && outcome.error.message[0]);
    REQUIRE(outcome.error.status != VADMM_ERROR_FILE); // as when two passes disagree
    return outcome;
}

// A sparse file may truly declare millions of rows or columns, which is slow and no fault.
static bool declares_much(const unsigned char *bytes, int64_t size) {
    double number = 0;
    for (int64_t i = 0; i <= size; i++) {
        bool digit = i < size && bytes[i] >= '0' && bytes[i] <= '9';
        if (!digit && number > 2e4 && number < 1e12)
            return true;
        number = digit ? 10 * number + (bytes[i] - '0') : 0;
    }
    return false;
}

static void predict_with(Team *team, ReadOptions options, const Schema *schema, int64_t columns) {
    Dataset dataset;
    options.schema = schema;
    options.categorical = NULL;
    FuzzOutcome outcome = read_and_check(team, &options, &dataset);
    REQUIRE(outcome.error.status != VADMM_OK || outcome.columns == columns);
    dataset_free(&dataset);
}

static FuzzOutcome read_content(Team *team, const char *format, Archive *content, int flags) {
    const char *path = memory_file(0, content->bytes, content->size);
    const char *paths[] = {path, path};
    // The options' byte is full, so the length chooses among the ways to treat gaps, and the
    // extras.
    int64_t way = flags & GAPS ? 1 + content->size % 3 : 0;
    Extra extra = (Extra)(content->size / 3 % EXTRA_COLUMNS);
    archive_free(content);
    ReadOptions options = {.paths = {paths, flags & TWICE ? 2 : 1},
                           .format = format,
                           .missing = way == 1   ? MISSING_DROP
                                      : way == 2 ? MISSING_IMPUTE
                                                 : MISSING_UNSET,
                           .missing_values = way == 2 ? "-1,NA" : NULL,
                           .automatic = way == 3,
                           .loss_is_open = true,
                           .class_target = flags & CLASSES,
                           .ignore = flags & IGNORE ? "2" : NULL,
                           .categorical = flags & APART && !format ? "3" : NULL,
                           .dedicated_root = flags & IDLE};
    options.extras[extra] = flags & WEIGHTS ? "1" : NULL;
    options.target_files = flags & APART && format ? options.paths : (TextList){0};
    Archive refusal = {0};
    options.refusal = &refusal;
    Dataset dataset;
    FuzzOutcome outcome = read_and_check(team, &options, &dataset);
    outcome.checksum ^= (int64_t)crc32_z(0, refusal.bytes, (size_t)refusal.size);
    if (outcome.error.status == VADMM_OK)
        predict_with(team, options, &dataset.schema, outcome.columns);
    dataset_free(&dataset);
    archive_free(&refusal);
    return outcome;
}

static FuzzOutcome fuzz_reader(Team *team, const char *format, const unsigned char *bytes,
                               int64_t size) {
    bool may_be_sparse = format
                             ? strcmp(format, "npy") != 0 && strcmp(format, "arff") != 0
                             : memchr(bytes, ':', (size_t)size) || memchr(bytes, '%', (size_t)size);
    if (size == 0 || (may_be_sparse && declares_much(bytes, size - 1)))
        return (FuzzOutcome){0};
    int flags = bytes[size - 1] ^ '\n';
    Archive content = {0};
    append_bytes(&content, bytes, size - 1);
    if (flags & GZIP)
        compress_gzip(&content);
    return read_content(team, format, &content, flags);
}

// No format is named, so this also covers telling formats and encodings apart.
static FuzzOutcome fuzz_table(Team *team, const unsigned char *bytes, int64_t size) {
    return fuzz_reader(team, NULL, bytes, size);
}

static FuzzOutcome fuzz_libsvm(Team *team, const unsigned char *bytes, int64_t size) {
    return fuzz_reader(team, "libsvm", bytes, size);
}

static FuzzOutcome fuzz_market(Team *team, const unsigned char *bytes, int64_t size) {
    return fuzz_reader(team, "mtx", bytes, size);
}

static FuzzOutcome fuzz_npy(Team *team, const unsigned char *bytes, int64_t size) {
    return fuzz_reader(team, "npy", bytes, size);
}

static FuzzOutcome fuzz_arff(Team *team, const unsigned char *bytes, int64_t size) {
    return fuzz_reader(team, "arff", bytes, size);
}

// As declares_much. The shape of a sparse matrix is two numbers after a .npy header of version 1.
static bool shape_is_small(const ZipPart *part) {
    int64_t shape[2] = {0};
    if (strcmp(part->name, "shape.npy") != 0)
        return true;
    int64_t start = part->size > 10 ? 10 + part->bytes[8] + 256 * part->bytes[9] : 0;
    if (start == 0 || part->size != start + (int64_t)sizeof shape || part->bytes[6] != 1 ||
        memcmp(part->bytes + 10, "{'descr': '<i8'", 15) != 0)
        return false;
    memcpy(shape, part->bytes + start, sizeof shape);
    return (uint64_t)shape[0] < 20000 && (uint64_t)shape[1] < 20000;
}

// A whole archive tries the directory. Since its checksums stop any change to an array, an input
// may also be bare members, each "||NAME\0BYTES", which are packed here.
static FuzzOutcome fuzz_npz(Team *team, const unsigned char *bytes, int64_t size) {
    enum { MOST_PARTS = 8 };
    if (size == 0)
        return (FuzzOutcome){0};
    int flags = bytes[--size] ^ '\n';
    ZipPart parts[MOST_PARTS];
    int count = 0;
    const unsigned char *end = bytes + size;
    for (const unsigned char *at = bytes;
         end - at > 2 && !memcmp(at, "||", 2) && count < MOST_PARTS; count++) {
        const unsigned char *zero = memchr(at, 0, (size_t)(end - at));
        if (!zero)
            break;
        const unsigned char *next = memmem(zero, (size_t)(end - zero), "||", 2);
        parts[count] = (ZipPart){(const char *)at + 2, zero + 1, (next ? next : end) - zero - 1};
        if (!shape_is_small(&parts[count]))
            return (FuzzOutcome){0};
        at = next ? next : end;
    }
    Archive content = {0};
    if (count > 0)
        pack_zip(parts, count, flags & GZIP, &content);
    else
        append_bytes(&content, bytes, size);
    return read_content(team, "npz", &content, flags);
}

static void check_model(Team *team, const ModelFile *model) {
    static const char *const DATA[] = {"age,sex,y\n1,m,2\n3,f,4\n", "1,2,3\n4,5,7\n",
                                       "1 1:2 3:1\n"};
    REQUIRE(model->path.best >= 0 && model->path.best < model->path.count);
    for (const Model *one = model->path.models; one < model->path.models + model->path.count; one++)
        for (int64_t k = 0; k < one->nonzeros; k++)
            REQUIRE(one->columns[k] >= 0 && one->columns[k] < model->columns &&
                    isfinite(one->values[k]));
    for (size_t i = 0; i < sizeof DATA / sizeof *DATA && model->schema.width < 20000; i++) {
        const char *path = text_file(0, DATA[i]);
        predict_with(team, (ReadOptions){.paths = {&path, 1}}, &model->schema, model->columns);
    }
}

static FuzzOutcome fuzz_model(Team *team, const unsigned char *bytes, int64_t size) {
    FuzzOutcome outcome = {0};
    Arena arena = {0};
    ModelFile model;
    if (model_file_parse(bytes, size, "model", &arena, &model, &outcome.error) == VADMM_OK) {
        check_model(team, &model);
        outcome.columns = model.columns;
    }
    arena_free(&arena);
    return outcome;
}

// The checksum and the data are made to match, or no mutation would get past them.
static FuzzOutcome fuzz_checkpoint(Team *team, const unsigned char *bytes, int64_t size) {
    CheckpointHeader header = {0};
    memcpy(&header, bytes, size < (int64_t)sizeof header ? (size_t)size : sizeof header);
    uint32_t checksum = (uint32_t)crc32_z(0, bytes, (size_t)size);
    Archive content = {0};
    append_bytes(&content, bytes, size);
    append_bytes(&content, &checksum, sizeof checksum);
    Checkpoint checkpoint = {team, memory_file(0, content.bytes, content.size), .data = header.data,
                             .options = "loss=squared\nlambda=1\n"};
    archive_free(&content);
    Error error = {0};
    if (checkpoint_open(&checkpoint, &error) == VADMM_OK && checkpoint.resumed)
        REQUIRE(checkpoint.snapshot.shared.size + checkpoint.snapshot.local.size <= size);
    checkpoint_close(&checkpoint);
    // The ranks' own parts are read only on the rank count that wrote them, so no result is common.
    return (FuzzOutcome){0};
}

const FuzzTarget FUZZ_TARGETS[] = {
    {"table", fuzz_table, false},   {"libsvm", fuzz_libsvm, false},
    {"market", fuzz_market, false}, {"npy", fuzz_npy, false},
    {"arff", fuzz_arff, false},     {"npz", fuzz_npz, false},
    {"model", fuzz_model, false},   {"checkpoint", fuzz_checkpoint, false},
    {"resume", fuzz_resume, true},  {0}};
