// The sections of a report on the trace of a fit, a path or a study.
#include "base/vector.h"
#include "io/text_buffer.h"
#include "report/page.h"
#include "report/study_figures.h"
#include "report/study_files.h"
#include "report/trace_table.h"

enum { MOST_RUNS = 8 };

typedef struct {
    const char *title;
    Curve curves[7]; // up to the first without a label
} CurveSet;

static const CurveSet STUDY_FIGURES[] = {
    {"Sound bounds against the actual error",
     {{COLUMN_BOUND_PROBABILISTIC, "probabilistic bound", COLOUR_PURPLE, STROKE_LINE},
      {COLUMN_BOUND_INEXACT, "inexact bound", COLOUR_ORANGE, STROKE_LINE},
      {COLUMN_LHS_LAGRANGIAN, "average Lagrangian error", COLOUR_BLUE, STROKE_LINE},
      {COLUMN_BOUND_MEASURED, "measured bound", COLOUR_GREEN, STROKE_DASHED}}},
    {"Bounds as published against their left side",
     {{COLUMN_BOUND_THEOREM3, "Theorem 3", COLOUR_BLACK, STROKE_LINE},
      {COLUMN_BOUND_THEOREM2, "Theorem 2", COLOUR_ORANGE, STROKE_LINE},
      {COLUMN_BOUND_THEOREM1, "Theorem 1", COLOUR_PURPLE, STROKE_THIN},
      {COLUMN_LHS_PAPER, "left side, if positive", COLOUR_BLUE, STROKE_LINE},
      {COLUMN_BOUND_ERROR_FREE, "error-free bound", COLOUR_RED, STROKE_DASHED}}},
    {"Convergence of the last iterate",
     {{COLUMN_SUBOPTIMALITY, "|f - f*|", COLOUR_BLUE, STROKE_THIN},
      {COLUMN_PRIMAL_RESIDUAL, "primal residual", COLOUR_GREEN, STROKE_THIN},
      {COLUMN_DUAL_RESIDUAL, "dual residual", COLOUR_ORANGE, STROKE_THIN}}},
    {"Errors of the two steps",
     {{COLUMN_EPS_X, "eps of the x-step", COLOUR_BLUE, STROKE_THIN},
      {COLUMN_EPS_Z, "eps of the z-step", COLOUR_RED, STROKE_THIN}}},
};

static void add_claims(Page *page, const Verdict *verdict) {
    Archive outcome = {0};
    page_table(page, NULL,
               CELLS("at the last iteration", "left side", "bound", "ratio", "outcome"));
    for (int i = 0; i < CLAIM_COUNT; i++) {
        const ClaimResult *result = &verdict->claims[i];
        archive_start_saving(&outcome);
        study_claim_outcome(result, verdict->iterations, &outcome);
        if (isnan(result->bound) || buffer_status(&outcome, page->error) != VADMM_OK)
            continue;
        page_row(page,
                 CELLS(page_format(page, "%s (%s)", VERDICT_CLAIMS[i].title,
                                   VERDICT_CLAIMS[i].sound ? "sound" : "as published"),
                       page_number(page, result->left, 4), page_number(page, result->bound, 4),
                       page_number(page, study_claim_ratio(result), 3), (char *)outcome.bytes));
    }
    page_table_end(page, false);
    archive_free(&outcome);
}

static void add_findings(Page *page, const Records *records, const Verdict *verdict) {
    const double *last = records_row(records, records->count - 1);
    Archive words = {0};
    buffer_print(&words, "The scheme ran for %lld iterations.\n", (long long)records->count);
    study_describe_errors(verdict, &words);
    if (!isnan(last[COLUMN_P_LAST]))
        buffer_print(&words,
                     "Theorem 3 states probability %.3f; the empirical p is %.3f for the last "
                     "iterate and %.3f for the average.",
                     last[COLUMN_P_STATED], last[COLUMN_P_LAST], last[COLUMN_P_AVERAGE]);
    for (int64_t i = 0; i < words.size; i++)
        words.bytes[i] = words.bytes[i] == '\n' ? ' ' : words.bytes[i];
    if (buffer_status(&words, page->error) == VADMM_OK)
        page_element(page, "p", (char *)words.bytes);
    if (last[COLUMN_SOUND] == 0)
        page_element(page, "aside",
                     "This scheme breaks assumption P.3, or its dual step is not 1, so no bound "
                     "is guaranteed.");
    archive_free(&words);
}

static void add_study(Page *page, const Records *records) {
    Verdict verdict = verdict_of(records);
    add_findings(page, records, &verdict);
    add_claims(page, &verdict);
    for (size_t i = 0; i < sizeof STUDY_FIGURES / sizeof *STUDY_FIGURES; i++) {
        if (isnan(records->values[STUDY_FIGURES[i].curves->column]))
            continue;
        Figure figure = study_figure(STUDY_FIGURES[i].title, NULL);
        for (const Curve *curve = STUDY_FIGURES[i].curves; curve->label; curve++)
            study_figure_add(&figure, records, curve);
        page_figure(page, &figure);
    }
    double *errors = ARENA_NEW(&page->arena, double, records->ranks);
    for (int64_t rank = 0; errors && rank < records->ranks; rank++)
        errors[rank] = records_total(records, COLUMN_COUNT + rank);
    if (errors)
        page_rank_errors(page, errors, records->ranks);
}

static const double *rank_column(Page *page, const TraceTable *table, int64_t rank) {
    return trace_table_column(table, page_format(page, RANK_COLUMN_PREFIX "%lld", (long long)rank));
}

// A column that the file lacks is NaN.
static Records records_of(Page *page, const TraceTable *table) {
    const double *ledger = trace_table_column(table, LEDGER_COLUMN_NAME);
    Records records = {.count = table->rows, .has_ledger = ledger};
    while (rank_column(page, table, records.ranks))
        records.ranks++;
    records.values = ARENA_NEW(&page->arena, double, records.count *records_width(&records));
    for (int64_t j = 0; records.values && j < records_width(&records); j++) {
        const double *column = j < COLUMN_COUNT ? trace_table_column(table, RECORD_COLUMN_NAMES[j])
                               : j == records_ledger_column(&records)
                                   ? ledger
                                   : rank_column(page, table, j - COLUMN_COUNT);
        for (int64_t i = 0; i < records.count; i++)
            records_row(&records, i)[j] = column                 ? column[i * table->columns]
                                          : j == COLUMN_ROUNDING ? 0
                                                                 : NAN;
    }
    return records;
}

// An experiment's file holds several runs, each of which counts from 1.
static vadmm_status add_studies(Page *page, const TraceTable *table, const char *name) {
    Records all = records_of(page, table);
    TRY(arena_status(&page->arena, page->error));
    for (int64_t first = 0, run = 1; first < all.count; run++) {
        Records records = {0, all.ranks, records_row(&all, first), all.has_ledger};
        while (first + records.count < all.count &&
               records_row(&records, records.count)[COLUMN_ITERATION] ==
                   (double)(records.count + 1))
            records.count++;
        if (records.count == 0 || run > MOST_RUNS)
            return FAIL(page->error, VADMM_ERROR_INPUT,
                        "%s, line %lld: the iterations do not count up from 1 in at most %d runs; "
                        "give the trace as it was written",
                        name, (long long)first + 2, MOST_RUNS);
        if (records.count < all.count)
            page_element(page, "h3", page_format(page, "Run %lld", (long long)run));
        add_study(page, &records);
        first += records.count;
    }
    return VADMM_OK;
}

static double last_cell(const TraceTable *table, const char *name) {
    const double *column = trace_table_column(table, name);
    return column ? column[(table->rows - 1) * table->columns] : NAN;
}

// The iterations of all lambdas and folds are laid end to end.
static void add_fit_figure(Page *page, const TraceTable *table, const char *title,
                           const char *const *names) {
    Figure figure = {.title = title, .x_label = "iteration", .log_y = true};
    double *points = ARENA_NEW(&page->arena, double, table->rows * table->columns);
    for (int64_t i = 0; points && i < table->rows; i++)
        points[i * table->columns] = (double)(i + 1);
    for (int k = 0; points && names[k]; k++)
        if (trace_table_column(table, names[k]))
            figure_add(&figure, (Series){.label = names[k],
                                         .count = table->rows,
                                         .stride = table->columns,
                                         .x = points,
                                         .y = trace_table_column(table, names[k]),
                                         .colour = (Colour)k,
                                         .stroke = table->rows > 200 ? STROKE_THIN : STROKE_LINE});
    page_figure(page, &figure);
}

static void add_fit(Page *page, const TraceTable *table) {
    static const char *const FACTS[] = {"lambda",        "objective", "gap",    "primal_residual",
                                        "dual_residual", "nonzeros",  "seconds"};
    page_element(page, "p",
                 "The last iteration, before any polish. Its gap is an estimate: the proved one is "
                 "in the model.");
    page_table(page, NULL, NULL);
    page_row(page, CELLS("iterations in all", page_number(page, (double)table->rows, 15)));
    for (size_t i = 0; i < sizeof FACTS / sizeof *FACTS; i++)
        page_row(page, CELLS(FACTS[i], page_number(page, last_cell(table, FACTS[i]), 7)));
    page_table_end(page, false);
    add_fit_figure(page, table, "Convergence", CELLS("gap", "primal_residual", "dual_residual"));
    add_fit_figure(page, table, "Errors of the two steps", CELLS("eps_x", "eps_z"));
}

vadmm_status page_add_trace(Page *page, const Archive *bytes, const char *name) {
    TraceTable table;
    TRY(trace_table_parse(bytes, name, &page->arena, &table, page->error));
    bool is_study = trace_table_column(&table, RECORD_COLUMN_NAMES[COLUMN_BOUND_MEASURED]);
    page_element(page, "h2",
                 page_format(page, "%s: %s", is_study ? "Errors and bounds" : "Iterations", name));
    if (table.rows == 0)
        page_element(page, "p", "The trace has no iterations.");
    else if (is_study)
        return add_studies(page, &table, name);
    else
        add_fit(page, &table);
    return page->error->status;
}
