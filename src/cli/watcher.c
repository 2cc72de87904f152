#include "cli/watcher.h"

#include <math.h>

#include "cli/signals.h"
#include "io/text_buffer.h"

static const char TRACE_HEADER[] =
    "iteration,fold,lambda_index,lambda,objective,gap,primal_residual,dual_residual,rho,eps_x,"
    "eps_z,working_columns,nonzeros,seconds\n";

static void trace(Watcher *watcher, const vadmm_progress *now) {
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
    buffer_csv_row(&watcher->row, row, sizeof row / sizeof *row);
    if (watcher->log)
        archive_bytes(watcher->log, watcher->row.bytes, watcher->row.size);
    output_drain(&watcher->trace, &watcher->row);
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

static int watch(void *user, const vadmm_progress *now) {
    Watcher *watcher = user;
    if (watcher->trace.stream)
        trace(watcher, now);
    if (progress_is_due(&watcher->line))
        show(&watcher->line, now);
    return signals_received();
}

vadmm_status watcher_start(Run *run, Archive *log, Watcher *watcher) {
    const char *path = option_text(run->options, OPT_TRACE);
    *watcher = (Watcher){.line.run = run, .log = log};
    if (path && team_is_root(run->team) &&
        output_open(path, &watcher->trace, run->error) == VADMM_OK) {
        output_write(&watcher->trace, TRACE_HEADER, sizeof TRACE_HEADER - 1);
        if (log)
            output_write(&watcher->trace, log->bytes, log->size);
    }
    vadmm_context_set_progress(run->context, watch, watcher);
    return team_agree(run->team, run->error);
}

vadmm_status watcher_commit(Watcher *watcher, Error *error) {
    return watcher->trace.stream ? output_commit(&watcher->trace, error) : VADMM_OK;
}

void watcher_free(Watcher *watcher) {
    output_discard(&watcher->trace);
    archive_free(&watcher->row);
}
