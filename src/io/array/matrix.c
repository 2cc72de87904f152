#include "io/array/matrix.h"

// Beyond any memory, and far enough from overflow.
static const int64_t MOST_ROWS = INT64_C(100000000000000);

static vadmm_status open_dense(const MatrixFiles *files, StoredMatrix *matrix) {
    Array *array = &matrix->values;
    TRY(array_open(&matrix->container, files->name, NULL, array));
    if (array->dimensions < 1 || array->dimensions > 2)
        return array_refuse(
            array, "the array must have one or two dimensions; reshape it to rows by columns");
    if (array->shape[1] == 0)
        return array_refuse(array, "the array has no columns");
    bool transposed = files->reader->reads_targets && array->shape[0] == 1 && array->band_rows == 0;
    matrix->info.rows = array->shape[transposed];
    matrix->info.columns = array->shape[!transposed];
    array->by_columns &= matrix->info.columns > 1;
    return VADMM_OK;
}

static vadmm_status open_indices(StoredMatrix *matrix, const char *group, const char *member,
                                 int64_t length, Array *array) {
    TRY(array_open(&matrix->container, group, member, array));
    if (array->dimensions != 1 || (array->type.kind != 'i' && array->type.kind != 'u'))
        return array_refuse(array,
                            "the indices of a sparse matrix must be a list of whole numbers");
    if (array->shape[0] != length)
        return array_refuse(array, "the array has %lld items, where the sparse matrix needs %lld",
                            (long long)array->shape[0], (long long)length);
    return VADMM_OK;
}

static vadmm_status open_sparse(const char *name, StoredMatrix *matrix) {
    const MatrixInfo *info = &matrix->info;
    const int64_t *shape = matrix->values.shape;
    MatrixLayout layout = info->layout;
    TRY(array_open(&matrix->container, name, "data", &matrix->values));
    int dimensions = layout == LAYOUT_BSR ? 3 : layout == LAYOUT_DIA ? 2 : 1;
    if (info->rows < 0 || info->rows > MOST_ROWS || info->columns < 1 ||
        info->columns > MOST_ROWS || matrix->values.dimensions != dimensions ||
        (dimensions > 1 && matrix->values.by_columns) ||
        (layout == LAYOUT_BSR &&
         (shape[1] == 0 || shape[2] == 0 || info->rows % shape[1] || info->columns % shape[2])))
        return array_refuse(
            &matrix->values,
            "the array does not fit the shape of its sparse matrix; save that again, as CSR");
    if (layout == LAYOUT_DIA)
        return open_indices(matrix, name, "offsets", shape[0], &matrix->outer);
    int64_t pointers = 1 + (layout == LAYOUT_CSC ? info->columns : info->rows / shape[1]);
    bool coo = layout == LAYOUT_COO;
    TRY(open_indices(matrix, name, coo ? "row" : "indptr", coo ? shape[0] : pointers,
                     &matrix->outer));
    return open_indices(matrix, name, coo ? "col" : "indices", shape[0], &matrix->inner);
}

vadmm_status matrix_open(const MatrixFiles *files, int64_t file, StoredMatrix *matrix) {
    *matrix = (StoredMatrix){.container = {files->methods, .reader = files->reader, .file = file}};
    TRY(files->methods->open(&matrix->container));
    if (files->methods->describe_sparse)
        TRY(files->methods->describe_sparse(&matrix->container, files->name, &matrix->info));
    TRY(matrix->info.layout == LAYOUT_DENSE ? open_dense(files, matrix)
                                            : open_sparse(files->name, matrix));
    if (item_is_text(matrix->values.type))
        return array_refuse(&matrix->values, "the array holds text; save numbers, or a CSV file");
    return VADMM_OK;
}

void matrix_close(StoredMatrix *matrix) {
    array_close(&matrix->values);
    array_close(&matrix->outer);
    array_close(&matrix->inner);
    if (matrix->container.methods)
        matrix->container.methods->close(&matrix->container);
    matrix->container.methods = NULL;
}

static vadmm_status measure_file(MatrixFiles *files, int64_t file, StoredMatrix *matrix) {
    Reader *reader = files->reader;
    TRY(reader_agree(reader, matrix_open(files, file, matrix)));
    TRY(reader_check_block_width(reader, file, matrix->info.columns, &files->width));
    bool sparse = matrix->info.layout != LAYOUT_DENSE;
    if (file > 0 && sparse != files->sparse)
        return FAIL(reader->error, VADMM_ERROR_INPUT,
                    "one of %s and %s is sparse and the other dense; save them alike",
                    reader->sources[0].path, reader->sources[file].path);
    Array *arrays[] = {&matrix->values, &matrix->outer, &matrix->inner};
    for (int i = 0; i < 3; i++)
        if (arrays[i]->methods && arrays[i]->methods->verify)
            TRY(arrays[i]->methods->verify(arrays[i]));
    ValueType type = item_value_type(matrix->values.type);
    files->type = file == 0 || type == files->type ? type : VALUES_DOUBLE;
    files->sparse = sparse;
    files->stored_items += (double)array_items(&matrix->values);
    files->all_csr = (file == 0 || files->all_csr) && matrix->info.layout == LAYOUT_CSR;
    files->rows += reader->sources[file].rows = matrix->info.rows;
    if (files->rows > MOST_ROWS)
        return array_refuse(&matrix->values, "the header claims more than any memory can hold");
    return VADMM_OK;
}

vadmm_status matrix_measure(MatrixFiles *files) {
    for (int64_t file = 0; file < files->reader->source_count; file++) {
        StoredMatrix matrix;
        vadmm_status status = measure_file(files, file, &matrix);
        matrix_close(&matrix);
        TRY(status);
    }
    return files->rows > 0 ? VADMM_OK : reader_no_rows(files->reader);
}
