// A report: one HTML page that needs no other file and runs no script. Nothing here is collective.
#ifndef VADMM_REPORT_PAGE_H
#define VADMM_REPORT_PAGE_H

#include "base/arena.h"
#include "report/figure.h"

// Starts as {.error = ...}. A failure is left in the error, to be checked once at the end.
typedef struct {
    Archive html;
    Arena arena;
    Error *error;
    bool lacks_gnuplot;
} Page;

void page_begin(Page *page, const char *title);
vadmm_status page_end(Page *page);
void page_free(Page *page);

// Adds the sections for a model, a path or a trace, whichever the file holds.
vadmm_status page_add_file(Page *page, const char *path);

// What follows is for those sections. All text is escaped.

void page_element(Page *page, const char *tag, const char *text);
void page_figure(Page *page, const Figure *figure);

// Text that lives as long as the page.
const char *page_format(Page *page, const char *format, ...) __attribute__((format(printf, 2, 3)));
// A dash for NaN.
const char *page_number(Page *page, double value, int digits);

// Lists of cells end in NULL. A table's first column is text and the others are numbers, unless
// it has no headings: then its rows are a name and a value. A long table is `folded` under a line.
void page_table(Page *page, const char *folded, const char *const *headings);
void page_row(Page *page, const char *const *cells);
void page_table_end(Page *page, bool folded);
#define CELLS(...) ((const char *const[]){__VA_ARGS__, NULL})

// A table and a chart of each rank's summed x-error.
void page_rank_errors(Page *page, const double *errors, int64_t ranks);

// `bytes` ends in a zero, and `name` is for messages.
vadmm_status page_add_model(Page *page, const Archive *bytes, const char *name);
vadmm_status page_add_trace(Page *page, const Archive *bytes, const char *name);

#endif
