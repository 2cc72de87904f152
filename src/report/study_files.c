#include "report/study_files.h"

#include <math.h>

#include "io/number_text.h"
#include "io/text_buffer.h"

enum { STUDY_FORMAT_VERSION = 1 };

void study_csv_header(const Records *records, Archive *buffer) {
    for (int column = 0; column < COLUMN_COUNT; column++)
        buffer_print(buffer, "%s%s", column ? "," : "", RECORD_COLUMN_NAMES[column]);
    for (int64_t rank = 0; rank < records->ranks; rank++)
        buffer_print(buffer, "," RANK_COLUMN_PREFIX "%lld", (long long)rank);
    if (records->has_ledger)
        buffer_text(buffer, "," LEDGER_COLUMN_NAME);
}

void study_csv_row(const Records *records, int64_t row, Archive *buffer) {
    const double *values = records_row(records, row);
    for (int64_t column = 0; column < records_width(records); column++) {
        buffer_text(buffer, column ? "," : "");
        buffer_text(buffer, number_text(values[column]).text);
    }
}

// Every member but an object's first begins with its comma, which `opening` holds.
static void add_number(Archive *buffer, const char *opening, const char *key, double value) {
    buffer_print(buffer, "%s\"%s\": ", opening, key);
    buffer_json_number(buffer, value);
}

static void add_flag(Archive *buffer, const char *key, bool value) {
    buffer_print(buffer, ", \"%s\": %s", key, value ? "true" : "false");
}

static void add_scheme(const Study *study, Archive *buffer) {
    const AdmmScheme *scheme = &study->admm.scheme;
    const Assumptions *assumed = &study->bounds.assumptions;
    add_number(buffer, ",\n  \"scheme\": {", "rho", scheme->rho);
    add_number(buffer, ", ", "lambda_x", scheme->lambda_x > 0 ? scheme->lambda_x : NAN);
    add_number(buffer, ", ", "lambda_z", scheme->lambda_z > 0 ? scheme->lambda_z : NAN);
    add_number(buffer, ", ", "dual_step", scheme->dual_step);
    add_number(buffer, ", ", "D", study->bounds.primal_start);
    add_number(buffer, ", ", "V", study->bounds.dual_start);
    add_number(buffer, "},\n  \"assumptions\": {", "least_eigenvalue_l", assumed->weight.least);
    add_number(buffer, ", ", "least_eigenvalue_mx", assumed->x.proximal.least);
    add_number(buffer, ", ", "least_eigenvalue_mz", assumed->z.proximal.least);
    add_number(buffer, ", ", "weak_convexity", assumed->z.weak_convexity);
    add_flag(buffer, "convex", assumed->convex);
    add_flag(buffer, "p3", assumed->definite);
    add_flag(buffer, "sound_bounds_apply", sound_bounds_apply(assumed));
    buffer_text(buffer, "}");
}

static void add_errors(const Study *study, Archive *buffer) {
    ErrorLimits limits = bounds_limits(&study->bounds);
    add_number(buffer, ",\n  \"errors\": {", "x", study->verdict.eps_x);
    add_number(buffer, ", ", "z", study->verdict.eps_z);
    if (study->records.has_ledger)
        add_number(buffer, ", ", "x_bound", study->verdict.ledger_x);
    buffer_text(buffer, ", \"per_rank\": [");
    for (int64_t rank = 0; rank < study->records.ranks; rank++) {
        buffer_text(buffer, rank ? ", " : "");
        buffer_json_number(buffer, records_total(&study->records, COLUMN_COUNT + rank));
    }
    add_number(buffer, "], ", "noise_floor", study->verdict.noise_floor);
    add_flag(buffer, "look_biased", study->verdict.looks_biased);
    add_number(buffer, "},\n  \"probabilistic\": {", "gamma", study->bounds.gamma);
    add_number(buffer, ", ", "probability",
               bounds_tail_probability(EVENTS_SOUND, study->bounds.gamma));
    add_number(buffer, ", ", "eps_mean", limits.mean);
    add_number(buffer, ", ", "eps_max", limits.most);
    add_number(buffer, ", ", "radius", limits.radius);
    for (int column = COLUMN_P_STATED; column <= COLUMN_P_AVERAGE; column++)
        add_number(buffer, ", ", RECORD_COLUMN_NAMES[column], study->last_record[column]);
    buffer_text(buffer, "}");
}

static void add_claims(const Verdict *verdict, Archive *buffer) {
    buffer_text(buffer, ",\n  \"bounds\": {");
    for (int i = 0; i < CLAIM_COUNT; i++) {
        const ClaimResult *result = &verdict->claims[i];
        buffer_print(buffer, "%s\n    \"%s\": {", i ? "," : "",
                     RECORD_COLUMN_NAMES[VERDICT_CLAIMS[i].bound]);
        add_number(buffer, "", "left", result->left);
        add_number(buffer, ", ", "bound", result->bound);
        add_number(buffer, ", ", "failures", (double)result->failures);
        add_number(buffer, ", ", "first_failure",
                   result->failures ? (double)result->first_failure : NAN);
        add_flag(buffer, "as_published", !VERDICT_CLAIMS[i].sound);
        buffer_text(buffer, "}");
    }
    buffer_text(buffer, "\n  }");
}

void study_json(const PosedModel *model, const Study *study, double final_objective,
                Archive *buffer) {
    buffer_print(buffer, "{\n  \"format_version\": %d,\n  \"kind\": \"study\",\n",
                 STUDY_FORMAT_VERSION);
    buffer_print(buffer, "  \"status\": \"%s\"", STUDY_END_NAMES[study->end]);
    add_number(buffer, ",\n  ", "iterations", (double)study->records.count);
    add_number(buffer, ",\n  ", "ranks", (double)study->records.ranks);
    add_number(buffer, ",\n  ", "lambda", model->fit.model.lambda);
    add_number(buffer, ",\n  ", "final_objective", final_objective);
    add_number(buffer, ",\n  \"reference\": {", "objective", study->reference_objective);
    add_number(buffer, ", ", "gap", model->fit.model.gap);
    buffer_print(buffer, ", \"polish\": \"%s\"}", model->report.polish);
    add_scheme(study, buffer);
    add_errors(study, buffer);
    add_claims(&study->verdict, buffer);
    buffer_text(buffer, "\n}\n");
}
