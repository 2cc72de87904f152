#include "report/study_figures.h"

#include "io/text_buffer.h"
#include "report/study_files.h"

Figure study_figure(const char *title, const char *y_label) {
    return (Figure){
        .title = title, .x_label = "iteration", .y_label = y_label, .log_x = true, .log_y = true};
}

void study_figure_add(Figure *figure, const Records *records, const Curve *curve) {
    figure_add(figure, (Series){.label = curve->label,
                                .count = records->count,
                                .stride = records_width(records),
                                .x = records->values + COLUMN_ITERATION,
                                .y = records->values + curve->column,
                                .colour = curve->colour,
                                .stroke = curve->stroke,
                                .magnitude = curve->column == COLUMN_SUBOPTIMALITY});
}

#define LAST_ITERATE                                                                               \
    { COLUMN_SUBOPTIMALITY, "|f - f*|, last iterate", COLOUR_GREY, STROKE_THIN }
#define AVERAGE                                                                                    \
    { COLUMN_LHS_PAPER, "average error (left side)", COLOUR_BLUE, STROKE_LINE }
#define ERROR_FREE                                                                                 \
    { COLUMN_BOUND_ERROR_FREE, "error-free bound", COLOUR_RED, STROKE_DASHED }
#define THEOREM2                                                                                   \
    { COLUMN_BOUND_THEOREM2, "Theorem 2, as published", COLOUR_RED, STROKE_LINE }
#define THEOREM3                                                                                   \
    { COLUMN_BOUND_THEOREM3, "Theorem 3, as published", COLOUR_BLACK, STROKE_LINE }
#define MEASURED                                                                                   \
    { COLUMN_BOUND_MEASURED_PAPER, "measured bound (sound)", COLOUR_GREEN, STROKE_DASHED }
#define ROBUST_CURVES                                                                              \
    {                                                                                              \
        {0, LAST_ITERATE}, {0, AVERAGE}, {0, THEOREM3}, {0, MEASURED}, {                           \
            0, ERROR_FREE                                                                          \
        }                                                                                          \
    }

static const char ERROR_LABEL[] = "error in the objective";

const Experiment EXPERIMENTS[EXPERIMENT_COUNT] = {
    {"figure1",
     "Lasso with 20% and 80% noise, \u03b3 = 20 \u221a(log 2)",
     ERROR_LABEL,
     2,
     {TRIAL_NOISE_20, TRIAL_NOISE_80},
     {{1, {COLUMN_SUBOPTIMALITY, "|f - f*|, \u03b4 = 80%", COLOUR_ORANGE, STROKE_THIN}},
      {0, {COLUMN_SUBOPTIMALITY, "|f - f*|, \u03b4 = 20%", COLOUR_SKY, STROKE_THIN}},
      {1, {COLUMN_BOUND_THEOREM3, "Theorem 3, \u03b4 = 80%", COLOUR_BROWN, STROKE_LINE}},
      {0, {COLUMN_BOUND_THEOREM3, "Theorem 3, \u03b4 = 20%", COLOUR_BLUE, STROKE_LINE}},
      {0, ERROR_FREE}}},
    {"figure2",
     "Lasso with 20% noise, for both \u03b3",
     ERROR_LABEL,
     2,
     {TRIAL_NOISE_20_SMALL_GAMMA, TRIAL_NOISE_20},
     {{0, LAST_ITERATE},
      {1, {COLUMN_BOUND_THEOREM3, "Theorem 3, \u03b3 = 16.7", COLOUR_PURPLE, STROKE_LINE}},
      {0, {COLUMN_BOUND_THEOREM3, "Theorem 3, \u03b3 = 1.67", COLOUR_BLACK, STROKE_LINE}},
      {0, MEASURED},
      {0, ERROR_FREE}}},
    {"figure3",
     "k-support regression: the errors of the two steps",
     "eps",
     2,
     {TRIAL_SKIP_2, TRIAL_SKIP_50},
     {{1, {COLUMN_EPS_Z, "z-step, skip 50", COLOUR_RED, STROKE_THIN}},
      {1, {COLUMN_EPS_X, "x-step, skip 50", COLOUR_ORANGE, STROKE_THIN}},
      {0, {COLUMN_EPS_Z, "z-step, skip 2", COLOUR_BLUE, STROKE_THIN}},
      {0, {COLUMN_EPS_X, "x-step, skip 2", COLOUR_SKY, STROKE_THIN}}}},
    {"figure4",
     "k-support regression with exact steps (skip 1)",
     ERROR_LABEL,
     1,
     {TRIAL_EXACT},
     ROBUST_CURVES},
    {"figure5", "k-support regression with skip 2", ERROR_LABEL, 1, {TRIAL_SKIP_2}, ROBUST_CURVES},
    {"figure6",
     "k-support regression with skip 50",
     ERROR_LABEL,
     1,
     {TRIAL_SKIP_50},
     ROBUST_CURVES},
    {"counterexample",
     "One unknown, with 0.1 added to both steps",
     ERROR_LABEL,
     1,
     {TRIAL_BIAS},
     {{0, AVERAGE}, {0, THEOREM2}, {0, MEASURED}}},
    {"shrinkage",
     "Lasso with both steps shrunk by 20%",
     ERROR_LABEL,
     1,
     {TRIAL_SHRINK},
     {{0, AVERAGE}, {0, THEOREM2}, {0, MEASURED}}},
};

Figure experiment_figure(const Experiment *experiment, const Experiments *experiments) {
    Figure figure = study_figure(experiment->title, experiment->y_label);
    for (int i = 0; experiment->curves[i].curve.label; i++) {
        const Study *study = &experiments->studies[experiment->trials[experiment->curves[i].trial]];
        study_figure_add(&figure, &study->records, &experiment->curves[i].curve);
    }
    return figure;
}

void experiment_csv(const Experiment *experiment, const Experiments *experiments, Archive *buffer) {
    study_csv_header(&experiments->studies[experiment->trials[0]].records, buffer);
    buffer_text(buffer, ",run,gamma,delta,skip\n");
    for (int i = 0; i < experiment->trial_count; i++) {
        const Study *study = &experiments->studies[experiment->trials[i]];
        const ErrorSource *source = &EXPERIMENT_TRIALS[experiment->trials[i]].z_error;
        double settings[] = {i + 1, study->bounds.gamma,
                             source->kind == SOURCE_GAUSSIAN ? source->value : 0,
                             source->kind == SOURCE_PERFORATE ? source->value : 1};
        for (int64_t row = 0; row < study->records.count; row++) {
            study_csv_row(&study->records, row, buffer);
            buffer_text(buffer, ",");
            buffer_csv_row(buffer, settings, 4);
        }
    }
}
