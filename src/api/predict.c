#include "api/context.h"
#include "api/features.h"
#include "api/model.h"
#include "api/rows.h"
#include "base/vector.h"
#include "functions/loss/multinomial.h"

static void predict_dense(const Model *model, const Matrix *matrix, double *values) {
    for (int64_t i = 0; i < matrix->rows; i++) {
        MatrixRow row = matrix_row(matrix, i);
        double sum = model->intercept;
        for (int64_t k = 0; k < model->nonzeros; k++)
            sum += model->values[k] * row_value(&row, model->columns[k]);
        values[i] = sum;
    }
}

static vadmm_status predict_sparse(const Model *model, const Matrix *matrix, Arena *arena,
                                   double *values, Error *error) {
    double *coefficients = ARENA_NEW(arena, double, matrix->columns);
    TRY(arena_status(arena, error));
    for (int64_t k = 0; k < model->nonzeros; k++)
        coefficients[model->columns[k]] = model->values[k];
    for (int64_t i = 0; i < matrix->rows; i++) {
        MatrixRow row = matrix_row(matrix, i);
        double sum = model->intercept;
        for (int64_t k = 0; k < row.count; k++)
            sum += coefficients[row_column(&row, k)] * row_value(&row, k);
        values[i] = sum;
    }
    return VADMM_OK;
}

// Only the columns that some class uses get a row of coefficients.
static vadmm_status predict_classes(const ModelFile *file, const Model *model, const Matrix *matrix,
                                    vadmm_prediction kind, Arena *arena, double *values,
                                    Error *error) {
    int64_t classes = model->classes;
    int64_t *place = ARENA_NEW(arena, int64_t, matrix->columns);
    double *coefficients =
        ARENA_NEW(arena, double, (1 + min_count(model->nonzeros, matrix->columns)) * classes);
    TRY(arena_status(arena, error));
    for (int64_t n = 0, used = 0; n < model->nonzeros; n++) {
        int64_t *own = &place[model->columns[n] % matrix->columns];
        *own = *own ? *own : ++used;
        coefficients[*own * classes + model->columns[n] / matrix->columns] = model->values[n];
    }
    for (int64_t i = 0; i < matrix->rows; i++) {
        MatrixRow row = matrix_row(matrix, i);
        double *eta = kind == VADMM_PREDICT_CLASS ? coefficients : values + i * classes;
        vector_copy(classes, model->intercepts, eta);
        for (int64_t k = 0; k < row.count; k++)
            if (place[row_column(&row, k)])
                vector_add(classes, row_value(&row, k),
                           coefficients + place[row_column(&row, k)] * classes, eta);
        if (kind == VADMM_PREDICT_CLASS)
            values[i] = isnan(vector_sum(classes, eta))
                            ? NAN
                            : file->many.values[multinomial_likeliest(classes, eta)];
        else if (kind != VADMM_PREDICT_VALUE)
            multinomial_probabilities(1, classes, NULL, eta, NULL);
    }
    return VADMM_OK;
}

bool model_predicts(const LossType *loss, vadmm_prediction kind) {
    return kind == VADMM_PREDICT_VALUE ||
           (kind == VADMM_PREDICT_CLASS && (loss->classifies || loss->gives_log_odds)) ||
           (kind == VADMM_PREDICT_MEAN && (!loss->classifies || loss->gives_log_odds)) ||
           (kind == VADMM_PREDICT_PROBABILITY && loss->gives_log_odds);
}

static vadmm_status check_kind(const LossType *loss, vadmm_prediction kind, Error *error) {
    if (model_predicts(loss, kind))
        return VADMM_OK;
    return FAIL(error, VADMM_ERROR_USAGE, "a model of the %s loss predicts only values%s",
                loss->name,
                loss->gives_log_odds ? ", probabilities and classes"
                : loss->classifies   ? " and classes"
                : loss->log_link     ? " and means"
                                     : "");
}

static double convert(const ModelFile *file, vadmm_prediction kind, double value) {
    if (kind == VADMM_PREDICT_VALUE || isnan(value))
        return value;
    return kind == VADMM_PREDICT_CLASS ? file->classes[value > 0]
                                       : loss_mean(file->loss.type, value);
}

static vadmm_status predict_rows(const ModelFile *file, const Model *model, const vadmm_data *data,
                                 vadmm_prediction kind, int rank, Arena *arena, double *values,
                                 Error *error) {
    Matrix matrix;
    TRY(features_accept(data, rank, arena, &matrix, error));
    if (matrix.columns != file->columns)
        return FAIL(error, VADMM_ERROR_INPUT, "the data has %lld features, and the model has %lld",
                    (long long)matrix.columns, (long long)file->columns);
    if (matrix.rows > 0 && !values)
        return FAIL(error, VADMM_ERROR_USAGE, "the place for the predictions is NULL");
    if (model->classes > 0 && data->offset)
        return FAIL(error, VADMM_ERROR_USAGE,
                    "an offset has no effect on a multinomial model; leave it out");
    if (model->classes > 0)
        return predict_classes(file, model, &matrix, kind, arena, values, error);
    if (matrix_is_sparse(&matrix))
        TRY(predict_sparse(model, &matrix, arena, values, error));
    else
        predict_dense(model, &matrix, values);
    for (int64_t i = 0; i < matrix.rows; i++)
        values[i] = convert(file, kind, values[i] + (data->offset ? data->offset[i] : 0));
    return VADMM_OK;
}

vadmm_status vadmm_predict_data(vadmm_context *context, const vadmm_model *model, int64_t index,
                                const vadmm_data *data, vadmm_prediction kind,
                                double *predictions) {
    if (!context)
        return VADMM_ERROR_USAGE;
    Error *error = context_begin(context);
    const Model *chosen = model_at(model, index);
    if (!chosen)
        return FAIL(error, VADMM_ERROR_USAGE, "there is no model at index %lld", (long long)index);
    TRY(check_kind(model->file.loss.type, kind, error));
    vadmm_data view;
    TRY(features_take_view(data, context->team.rank, &view, error));
    Arena arena = {0};
    vadmm_status status = predict_rows(&model->file, chosen, &view, kind, context->team.rank,
                                       &arena, predictions, error);
    arena_free(&arena);
    return status;
}

vadmm_status vadmm_predict(vadmm_context *context, const vadmm_model *model, int64_t index,
                           const vadmm_rows *rows, vadmm_prediction kind, double *predictions) {
    vadmm_data data;
    return vadmm_predict_data(context, model, index, rows_as_data(rows, &data), kind, predictions);
}
