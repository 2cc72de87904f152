#include "solve/record.h"

#include <math.h>

SolveRecord solve_record_start(const Team *team) {
    return (SolveRecord){.bound.absence = "it is evaluated for a single fit, not along a path",
                         .counted = team->traffic.collectives};
}

void solve_record_count(SolveRecord *record, const Team *team, bool charged) {
    if (charged && record->counted >= 0)
        record->collectives += team->traffic.collectives - record->counted;
    record->counted = team->traffic.collectives;
}

void solve_record_archive(SolveRecord *record, Archive *shared) {
    if (!archive_has(shared, 2))
        return;
    archive_flag(shared, &record->metric_refused);
    ARCHIVE_VALUE(shared, record->unattributed_x_error);
    archive_count(shared, &record->collectives);
    if (shared->loading)
        record->counted = -1;
}

double solve_record_bound(SolveRecord *record, RankBound total) {
    FitBound *bound = &record->bound;
    double z_errors = admm_bound_errors(record->z_eps, record->z_weight, total.z_spread);
    bound->start = total.start;
    bound->errors = total.errors + z_errors;
    bound->inexact = (bound->start + bound->errors) / (double)bound->iterations;
    if (!bound->absence && !isfinite(bound->inexact))
        bound->absence = "an iteration left the range of double precision";
    if (!bound->absence)
        return z_errors;
    *bound = (FitBound){bound->absence, 0, NAN, NAN, NAN};
    return NAN;
}
