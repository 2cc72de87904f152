// What a study is given, and what it finds.
#ifndef VADMM_STUDY_TYPES_H
#define VADMM_STUDY_TYPES_H

#include "study/comparison.h"
#include "study/verdict.h"

typedef struct {
    AdmmProblem shape; // its two steps are not read
    Term g, h;         // h is read on the root, and g on the ranks that have a block
    Point reference;   // the optimum; any point gives valid bounds, relative to its objective
    Point start;       // NULL vectors are zero
} StudyProblem;

// The same on every rank, apart from the matrices of the scheme.
typedef struct {
    // A lambda_x or lambda_z of NaN is chosen to satisfy P.3. The inner rule scales the tolerance
    // of SOURCE_TRUNCATE; INNER_RELATIVE takes that of the x-step as its ratio.
    AdmmScheme scheme;
    ErrorSource x_error, z_error;
    int64_t iterations;
    double gamma;
    ErrorLimits known;
    uint64_t seed;
    bool random_start; // x, z and y / rho are standard normal
} StudySettings;

typedef struct {
    // Called on every rank after each iteration; may be NULL. True on any rank stops them all.
    bool (*progress)(void *context, const double *record);
    void *context;
    SnapshotStore store;
} StudyCallbacks;

typedef enum {
    STUDY_COMPLETE,
    STUDY_DIVERGED,
    STUDY_INTERRUPTED,
} StudyEnd;

typedef struct {
    StudyEnd end;
    Admm admm; // the last iterates, the ledger and the scheme as it was run; not to be continued
    Bounds bounds;
    Verdict verdict;
    double reference_objective;
    double last_record[COLUMN_COUNT];
    Records records; // their values are on the root alone
} Study;

#endif
