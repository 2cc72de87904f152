// Reads a solution of a general problem.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "api/general/general.h"

void vadmm_solution_destroy(vadmm_solution *solution) {
    if (solution)
        arena_free(&solution->arena);
    free(solution);
}

const char *vadmm_solution_status(const vadmm_solution *solution) {
    return solution->status;
}

const double *vadmm_solution_vector(const vadmm_solution *solution, vadmm_vector_name name) {
    const Admm *admm = &solution->study.admm;
    return name == VADMM_X ? admm->x : name == VADMM_Z ? admm->z : name == VADMM_Y ? admm->y : NULL;
}

double vadmm_solution_number(const vadmm_solution *solution, const char *key) {
    const Study *study = &solution->study;
    const Admm *admm = &study->admm;
    const struct {
        const char *key;
        double value;
    } numbers[] = {{"iterations", (double)admm->iteration},
                   {"objective", solution->objective},
                   {"primal_residual", admm->residuals.primal},
                   {"dual_residual", admm->residuals.dual},
                   {"total_eps_x", admm->ledger.x},
                   {"total_eps_z", admm->ledger.z},
                   {"own_eps_x", admm->ledger.own_x},
                   {"p3", solution->verified ? (double)study->bounds.assumptions.definite : NAN},
                   {"noise_floor", solution->verified ? study->verdict.noise_floor : NAN}};
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++)
        if (strcmp(key, numbers[i].key) == 0)
            return numbers[i].value;
    Column column = records_column_named(key);
    return study->records.count > 0 && column < COLUMN_COUNT ? study->last_record[column] : NAN;
}

double vadmm_solution_trace(const vadmm_solution *solution, const char *column, int64_t iteration) {
    const Records *records = &solution->study.records;
    Column index = records_column_named(column);
    if (!records->values || index == COLUMN_COUNT || iteration < 1 || iteration > records->count)
        return NAN;
    return records_row(records, iteration - 1)[index];
}

int64_t vadmm_solution_failures(const vadmm_solution *solution, const char *column) {
    const ClaimResult *result = verdict_on(&solution->study.verdict, records_column_named(column));
    return solution->verified && result ? result->failures : -1;
}
