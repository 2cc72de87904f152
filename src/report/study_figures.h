// Figures of a study's records, for reports and for the experiments.
#ifndef VADMM_REPORT_STUDY_FIGURES_H
#define VADMM_REPORT_STUDY_FIGURES_H

#include "report/figure.h"
#include "study/experiments.h"

// A column against the iteration. A column that can be negative is drawn by its magnitude.
typedef struct {
    Column column;
    const char *label;
    Colour colour;
    Stroke stroke;
} Curve;

// Logarithmic on both axes.
Figure study_figure(const char *title, const char *y_label);
void study_figure_add(Figure *figure, const Records *records, const Curve *curve);

typedef struct {
    const char *name, *title, *y_label;
    int trial_count;
    TrialId trials[2];
    struct {
        int trial; // an index into `trials`
        Curve curve;
    } curves[7]; // up to the first without a label
} Experiment;

enum { EXPERIMENT_COUNT = 8 };
extern const Experiment EXPERIMENTS[EXPERIMENT_COUNT];

// On the root, once its trials have run.
Figure experiment_figure(const Experiment *experiment, const Experiments *experiments);
// The traces of its trials, one after the other, with their settings as further columns.
void experiment_csv(const Experiment *experiment, const Experiments *experiments, Archive *buffer);

#endif
