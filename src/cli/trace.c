#include "cli/trace.h"

#include <math.h>

#include "cli/signals.h"
#include "io/text_buffer.h"

static const char TRACE_HEADER[] =
    "iteration,fold,lambda_index,lambda,objective,gap,primal_residual,dual_residual,rho,eps_x,"
    "eps_z,working_columns,nonzeros,seconds\n";

static void write_row(Trace *trace, const vadmm_progress *now) {
    double row[] = {(double)now->iteration,
                    (double)now->fold,
                    (double)now->lambda_index,
                    now->lambda,
                    now->objective,
                    now->gap,
                    now->primal_residual,
                    now->dual_residual,
                    now->rho,
                    now->eps_x,
                    now->eps_z,
                    (double)now->working_columns,
                    (double)now->nonzeros,
                    now->seconds};
    buffer_csv_row(&trace->row, row, sizeof row / sizeof *row);
    vadmm_context_log(trace->run->context, (const char *)trace->row.bytes, trace->row.size);
    output_drain(&trace->file, &trace->row);
}

static void show(ProgressLine *line, const vadmm_progress *now) {
    char fold[64] = "";
    char lambda[64] = "";
    char measure[64];
    if (now->fold > 0)
        snprintf(fold, sizeof fold, "fold %lld/%lld  ", (long long)now->fold,
                 (long long)now->folds);
    if (now->lambda_count > 1)
        snprintf(lambda, sizeof lambda, "lambda %lld/%lld  ", (long long)now->lambda_index + 1,
                 (long long)now->lambda_count);
    if (isfinite(now->objective) && isfinite(now->gap))
        snprintf(measure, sizeof measure, "objective %.8g  gap %.1e", now->objective, now->gap);
    else
        snprintf(measure, sizeof measure, "residuals %.1e %.1e", now->primal_residual,
                 now->dual_residual);
    progress_show(line, "%s%siteration %lld  %s  %.1f s", fold, lambda, (long long)now->iteration,
                  measure, now->seconds);
}

static int follow(void *user, const vadmm_progress *now) {
    Trace *trace = user;
    if (trace->file.stream)
        write_row(trace, now);
    if (progress_is_due(&trace->line))
        show(&trace->line, now);
    return signals_received();
}

vadmm_status trace_start(Run *run, Trace *trace) {
    const char *path = option_text(run->options, OPT_TRACE);
    *trace = (Trace){.run = run, .line.run = run};
    if (path && team_is_root(run->team) && output_open(path, &trace->file, run->error) == VADMM_OK)
        output_write(&trace->file, TRACE_HEADER, sizeof TRACE_HEADER - 1);
    vadmm_context_set_progress(run->context, follow, trace);
    return team_agree(run->team, run->error);
}

void trace_continue(Trace *trace, const char *rows, int64_t size) {
    if (trace->file.stream)
        output_write(&trace->file, rows, size);
}

vadmm_status trace_commit(Trace *trace, Error *error) {
    return trace->file.stream ? output_commit(&trace->file, error) : VADMM_OK;
}

void trace_free(Trace *trace) {
    output_discard(&trace->file);
    archive_free(&trace->row);
}
