// Figures, drawn as SVG by gnuplot. No text of a figure reaches gnuplot, which lays out stand-ins
// of the same length; the text goes into the SVG afterwards, escaped.
#ifndef VADMM_REPORT_FIGURE_H
#define VADMM_REPORT_FIGURE_H

#include "base/archive.h"

typedef enum {
    COLOUR_BLUE,
    COLOUR_RED,
    COLOUR_GREEN,
    COLOUR_ORANGE,
    COLOUR_PURPLE,
    COLOUR_SKY,
    COLOUR_BLACK,
    COLOUR_BROWN,
    COLOUR_GREY,
    COLOUR_COUNT
} Colour;

typedef enum {
    STROKE_LINE,
    STROKE_DASHED,
    STROKE_THIN,
    STROKE_ERROR_BARS, // of half-width `spread`
    STROKE_MARKER,     // a vertical line at x[0]
    STROKE_BARS,       // horizontal, of length y, one for each category
} Stroke;

// Points that a scale cannot show are left out. A long line is thinned, and keeps its extremes.
typedef struct {
    const char *label; // NULL for none
    int64_t count, stride;
    const double *x, *y, *spread;
    Colour colour;
    Stroke stroke;
    bool magnitude; // draws |y|
} Series;

enum { MOST_SERIES = 64 };

typedef struct {
    const char *title, *x_label, *y_label;
    bool log_x, log_y, falling_x;
    const char *const *categories; // of a figure whose one series is STROKE_BARS
    int count;
    Series series[MOST_SERIES];
} Figure;

static inline void figure_add(Figure *figure, Series series) {
    if (figure->count < MOST_SERIES)
        figure->series[figure->count++] = series;
}

typedef enum { FIGURE_DRAWN, FIGURE_EMPTY, FIGURE_NEEDS_GNUPLOT } FigureOutcome;

#define GNUPLOT_ADVICE "gnuplot was not found; for figures, install it (apt install gnuplot-nox)"

// Appends an <svg> element, if the outcome is FIGURE_DRAWN.
vadmm_status figure_draw(const Figure *figure, Archive *svg, FigureOutcome *outcome, Error *error);

#endif
