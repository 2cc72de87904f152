// A study as CSV, as JSON and in words. The calls append to a text buffer.
#ifndef VADMM_REPORT_STUDY_FILES_H
#define VADMM_REPORT_STUDY_FILES_H

#include "study/model_study.h"

// The column names, and one row. Neither ends its line, so that a caller can add columns.
void study_csv_header(const Records *records, Archive *buffer);
void study_csv_row(const Records *records, int64_t row, Archive *buffer);

void study_json(const PosedModel *model, const Study *study, double final_objective,
                Archive *buffer);

// "held", or where and how often it failed.
void study_claim_outcome(const ClaimResult *result, int64_t iterations, Archive *buffer);

// The bound over its left side at the end; NaN unless both are positive.
double study_claim_ratio(const ClaimResult *result);

// Lines of plain words on the scheme's assumptions, and on the errors and what they leave behind.
void study_describe_assumptions(const Assumptions *assumptions, Archive *buffer);
void study_describe_errors(const Verdict *verdict, Archive *buffer);
void study_describe_probabilities(const Study *study, Archive *buffer);

#endif
