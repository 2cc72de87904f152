// How rows reach a factorisation, a panel at a time, and what comes out.
#ifndef VADMM_LINALG_ROW_FEED_H
#define VADMM_LINALG_ROW_FEED_H

#include "base/stop.h"
#include "base/team.h"

// Writes `count` of this rank's rows, from `first` on, row-major and without gaps.
typedef void (*RowSource)(const void *context, int64_t first, int64_t count, double *rows);

// The triangle of a QR factorisation with column pivoting: X[:, order] = Q R.
typedef struct {
    int64_t columns;
    int64_t rank;     // the leading columns, in pivot order, that are independent beyond rounding
    int64_t *order;   // [columns]
    double *triangle; // [columns * columns], row-major, upper
} Triangle;

// A rank's rows, handed out in order.
typedef struct {
    RowSource source;
    const void *context;
    int64_t rows, columns, next;
    StopTest stop;
} RowFeed;

// Not collective. Fills `count` rows of a column-major array with the next rows, or zeros once they
// have run out. `scratch` holds FEED_ROWS rows.
enum { FEED_ROWS = 32 };
void row_feed_next(RowFeed *feed, int64_t count, double *to, int64_t stride, double *scratch);

// How many rows a rank should factor at once, when `triangle_rows` are factored again each time.
int64_t row_feed_panel(Team *team, const RowFeed *feed, int64_t triangle_rows);

#endif
