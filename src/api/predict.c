#include "api/context.h"
#include "api/model.h"
#include "api/rows.h"
#include "base/vector.h"

static void predict_dense(const Model *model, const Matrix *matrix, double *values) {
    for (int64_t i = 0; i < matrix->rows; i++) {
        double sum = model->intercept;
        for (int64_t k = 0; k < model->nonzeros; k++)
            sum += model->values[k] * matrix->values[i * matrix->stride + model->columns[k]];
        values[i] = sum;
    }
}

static vadmm_status predict_sparse(const Model *model, const Matrix *matrix, double *values,
                                   Error *error) {
    Arena arena = {0};
    double *coefficients = ARENA_NEW(&arena, double, matrix->columns);
    if (!coefficients)
        return arena_status(&arena, error);
    for (int64_t k = 0; k < model->nonzeros; k++)
        coefficients[model->columns[k]] = model->values[k];
    for (int64_t i = 0; i < matrix->rows; i++) {
        double sum = model->intercept;
        for (int64_t k = matrix->row_start[i]; k < matrix->row_start[i + 1]; k++)
            sum += coefficients[matrix->column[k]] * matrix->values[k];
        values[i] = sum;
    }
    arena_free(&arena);
    return VADMM_OK;
}

static vadmm_status check_kind(const LossType *loss, vadmm_prediction kind, Error *error) {
    if (kind == VADMM_PREDICT_VALUE || (kind == VADMM_PREDICT_CLASS && loss->classifies) ||
        (kind == VADMM_PREDICT_PROBABILITY && loss->gives_log_odds))
        return VADMM_OK;
    return FAIL(error, VADMM_ERROR_USAGE, "a model of the %s loss predicts only values%s",
                loss->name,
                loss->gives_log_odds ? ", probabilities and classes"
                : loss->classifies   ? " and classes"
                                     : "");
}

static double convert(const ModelFile *file, vadmm_prediction kind, double value) {
    if (kind == VADMM_PREDICT_VALUE || isnan(value))
        return value;
    return kind == VADMM_PREDICT_CLASS ? file->classes[value > 0] : 1 / (1 + exp(-value));
}

vadmm_status vadmm_predict(vadmm_context *context, const vadmm_model *model, int64_t index,
                           const vadmm_rows *rows, vadmm_prediction kind, double *predictions) {
    if (!context)
        return VADMM_ERROR_USAGE;
    Error *error = context_begin(context);
    const Model *chosen = model_at(model, index);
    Matrix matrix;
    if (!chosen)
        return FAIL(error, VADMM_ERROR_USAGE, "there is no model at index %lld", (long long)index);
    TRY(check_kind(model->file.loss.type, kind, error));
    TRY(rows_check_features(rows, context->team.rank, &matrix, error));
    if (matrix.columns != model->file.columns)
        return FAIL(error, VADMM_ERROR_INPUT, "the data has %lld features, and the model has %lld",
                    (long long)matrix.columns, (long long)model->file.columns);
    if (matrix.rows == 0)
        return VADMM_OK;
    if (!predictions)
        return FAIL(error, VADMM_ERROR_USAGE, "the place for the predictions is NULL");
    if (matrix_is_sparse(&matrix))
        TRY(predict_sparse(chosen, &matrix, predictions, error));
    else
        predict_dense(chosen, &matrix, predictions);
    for (int64_t i = 0; i < matrix.rows; i++)
        predictions[i] = convert(&model->file, kind, predictions[i]);
    return VADMM_OK;
}
