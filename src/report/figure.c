#include "report/figure.h"

#include <stdlib.h>

#include "base/vector.h"
#include "io/number_text.h"
#include "io/text_buffer.h"
#include "report/gnuplot.h"
#include "report/markup.h"

enum { WIDTH = 860, HEIGHT = 420, BAR_HEIGHT = 21, BUCKETS = 220, MOST_TEXTS = 256 };
enum { LONGEST_TITLE = 90, LONGEST_CATEGORY = 34, LONGEST_LABEL = 25 };

// Beyond these gnuplot cannot lay out an axis.
static const double LARGEST = 1e150;
static const double SMALLEST = 1e-150;

// The palette of Okabe and Ito, which stays distinct under colour blindness, with brown for yellow.
static const char *const COLOURS[COLOUR_COUNT] = {"#0072b2", "#d55e00", "#009e73",
                                                  "#e69f00", "#cc79a7", "#56b4e9",
                                                  "#000000", "#8c613c", "#b4b4b4"};

// A stand-in is this mark, the number of its text, and a letter that pads it to the text's length.
static const char MARK[] = "QQ";
static const char PADDING[] = "x";

typedef struct {
    const Figure *figure;
    Archive script;
    int text_count;
    struct {
        const char *text;
        int64_t most;
    } texts[MOST_TEXTS];
    int64_t shown[MOST_SERIES];
    double x_range[2], y_range[2];
} Drawing;

static void add_text(Drawing *drawing, const char *before, const char *text, int64_t most) {
    buffer_print(&drawing->script, "%s'", before);
    if (text && drawing->text_count < MOST_TEXTS) {
        int64_t end = drawing->script.size + markup_length(text, most);
        drawing->texts[drawing->text_count].text = text;
        drawing->texts[drawing->text_count].most = most;
        buffer_print(&drawing->script, "%s%d", MARK, drawing->text_count++);
        while (drawing->script.size < end && !drawing->script.failed)
            buffer_text(&drawing->script, PADDING);
    }
    buffer_text(&drawing->script, "'");
}

static double x_at(const Series *series, int64_t i) {
    return series->stroke == STROKE_BARS ? (double)i : series->x[i * series->stride];
}

static double y_at(const Series *series, int64_t i) {
    double y = series->y[i * series->stride];
    return series->magnitude ? fabs(y) : y;
}

static bool fits_scale(double value, bool logarithmic) {
    return fabs(value) < LARGEST && (!logarithmic || value > SMALLEST);
}

static bool is_visible(const Figure *figure, const Series *series, int64_t i) {
    return fits_scale(x_at(series, i), figure->log_x) && fits_scale(y_at(series, i), figure->log_y);
}

static void widen(double range[2], double value) {
    range[0] = fmin(range[0], value);
    range[1] = fmax(range[1], value);
}

static void add_point(Drawing *drawing, const Series *series, int64_t i) {
    double spread = series->spread ? series->spread[i * series->stride] : 0;
    spread = fits_scale(spread, false) ? spread : 0;
    widen(drawing->x_range, x_at(series, i));
    widen(drawing->y_range, y_at(series, i) - spread);
    widen(drawing->y_range, y_at(series, i) + spread);
    buffer_print(&drawing->script, "%s %s %s\n", number_text(x_at(series, i)).text,
                 number_text(y_at(series, i)).text, number_text(spread).text);
}

// Where the run of points that share about a pixel with point `first` ends.
static int64_t bucket_end(const Figure *figure, const Series *series, int64_t first) {
    if (series->count <= (int64_t)2 * BUCKETS || first == 0 || series->stroke > STROKE_THIN)
        return first + 1;
    double length = figure->log_x && !figure->falling_x
                        ? (double)first * log((double)series->count) / BUCKETS
                        : (double)series->count / BUCKETS;
    return max_count(first + 1, min_count(series->count - 1, first + (int64_t)length));
}

// Returns how many points it kept.
static int64_t add_points(Drawing *drawing, const Series *series) {
    const Figure *figure = drawing->figure;
    int64_t kept = 0;
    for (int64_t first = 0; first < series->count; first = bucket_end(figure, series, first)) {
        int64_t low = -1;
        int64_t high = -1;
        for (int64_t i = first, end = bucket_end(figure, series, first); i < end; i++) {
            if (!is_visible(figure, series, i))
                continue;
            low = low < 0 || y_at(series, i) < y_at(series, low) ? i : low;
            high = high < 0 || y_at(series, i) > y_at(series, high) ? i : high;
        }
        if (low < 0)
            continue;
        add_point(drawing, series, min_count(low, high));
        if (low != high)
            add_point(drawing, series, max_count(low, high));
        kept += 1 + (low != high);
    }
    return kept;
}

static void set_range(Archive *script, char axis, double from, double to) {
    buffer_print(script, "set %crange [%s:%s]\n", axis, number_text(from).text,
                 number_text(to).text);
}

// Powers of ten alone would leave a short axis with one or two labels.
static void set_log_tics(Archive *script, char axis, double low, double high) {
    static const int DIGITS[] = {1, 2, 5};
    buffer_print(script, "set logscale %c\nunset m%ctics\n", axis, axis);
    if (high - low > 2.5) {
        buffer_print(script, "set format %c '10^{%%T}'\n", axis);
        return;
    }
    buffer_print(script, "set format %c '%%g'\nset %ctics (1e%d", axis, axis, (int)floor(low) - 1);
    for (int power = (int)floor(low); power <= (int)floor(high); power++)
        for (int i = 0; i < 3; i++)
            buffer_print(script, ", %de%d", DIGITS[i], power);
    buffer_text(script, ")\n");
}

// `margin` is the share of the range that is added at each end.
static void set_axis(Archive *script, char axis, const double range[2], bool logarithmic,
                     double margin, bool falling) {
    double low = logarithmic ? log10(range[0]) : range[0];
    double high = logarithmic ? log10(range[1]) : range[1];
    double least_width = logarithmic ? 1.2 : fmax(1e-3 * fabs(high), fabs(high) > SMALLEST ? 0 : 1);
    double extra = fmax(margin * (high - low), (least_width - (high - low)) / 2);
    double ends[] = {low - extra, high + extra};
    for (int i = 0; i < 2 && logarithmic; i++)
        ends[i] = pow(10, ends[i]);
    set_range(script, axis, ends[falling], ends[!falling]);
    if (logarithmic)
        set_log_tics(script, axis, low - extra, high + extra);
}

static void set_bar_axes(Drawing *drawing) {
    const Figure *figure = drawing->figure;
    int64_t count = figure->series[0].count;
    widen(drawing->y_range, 0);
    set_axis(&drawing->script, 'x', drawing->y_range, false, 0.03, false);
    set_range(&drawing->script, 'y', (double)count - 0.3, -0.7);
    buffer_text(&drawing->script,
                "set grid noytics\nset yzeroaxis lt 1 lc '#666666'\nset ytics scale 0 (");
    for (int64_t i = 0; i < count; i++) {
        add_text(drawing, i ? ", " : "", figure->categories[i], LONGEST_CATEGORY);
        buffer_print(&drawing->script, " %lld", (long long)i);
    }
    buffer_text(&drawing->script, ")\n");
}

static void set_frame(Drawing *drawing) {
    const Figure *figure = drawing->figure;
    Archive *script = &drawing->script;
    long long height = figure->categories ? 140 + BAR_HEIGHT * figure->series[0].count : HEIGHT;
    buffer_print(script,
                 "set terminal svg size %d,%lld dynamic font 'sans-serif,13' background '#ffffff'\n"
                 "set border 3 lc '#666666'\nset tics nomirror out scale 0.5 textcolor '#333333'\n"
                 "set grid lt 1 lc '#ececec'\nset style fill solid noborder\nset errorbars 0.4\n"
                 "set key at screen 0.73,0.88 left top Left reverse samplen 2 spacing 1.15",
                 WIDTH, height);
    add_text(drawing, "\nset title font ',15' ", figure->title, LONGEST_TITLE);
    add_text(drawing, "\nset xlabel ", figure->x_label, LONGEST_TITLE);
    add_text(drawing, "\nset ylabel ", figure->y_label, LONGEST_TITLE);
    buffer_text(script, "\n");
    if (figure->categories) {
        set_bar_axes(drawing);
        return;
    }
    buffer_text(script, "set rmargin at screen 0.72\n");
    set_axis(script, 'x', drawing->x_range, figure->log_x, 0, figure->falling_x);
    set_axis(script, 'y', drawing->y_range, figure->log_y, 0.04, false);
}

static void add_plot(Drawing *drawing) {
    static const char *const STYLES[] = {
        [STROKE_LINE] = "with lines lw 2",
        [STROKE_DASHED] = "with lines lw 2 dt (6,5)",
        [STROKE_THIN] = "with lines lw 1",
        [STROKE_ERROR_BARS] = "using 1:2:3 with yerrorbars pt 7 ps 0.35",
        [STROKE_MARKER] = "with lines lw 1.5 dt (8,6)",
        [STROKE_BARS] = "using 2:1:(0):2:($1-0.36):($1+0.36) with boxxyerror"};
    const char *joint = "plot";
    for (int i = 0; i < drawing->figure->count; i++) {
        const Series *series = &drawing->figure->series[i];
        if (drawing->shown[i] == 0)
            continue;
        bool lone = drawing->shown[i] == 1 && series->stroke <= STROKE_THIN;
        buffer_print(&drawing->script, "%s $series%d %s lc '%s'", joint, i,
                     lone ? "with points pt 7 ps 0.7" : STYLES[series->stroke],
                     COLOURS[series->colour]);
        add_text(drawing, " title ", series->label, LONGEST_LABEL);
        joint = ",";
    }
    buffer_text(&drawing->script, "\n");
}

// A marker spans the other series, so it follows them. Returns false if there is nothing to show.
static bool add_data(Drawing *drawing) {
    for (int i = 0; i < drawing->figure->count; i++) {
        Series series = drawing->figure->series[i];
        double ends[] = {0, 0, drawing->y_range[0], drawing->y_range[1]};
        if (series.stroke == STROKE_MARKER) {
            ends[0] = ends[1] = series.x[0];
            series = (Series){.count = 2, .stride = 1, .x = ends, .y = ends + 2};
        }
        buffer_print(&drawing->script, "$series%d << END\n", i);
        drawing->shown[i] = add_points(drawing, &series);
        buffer_text(&drawing->script, "END\n");
    }
    return drawing->x_range[0] <= drawing->x_range[1];
}

// Drops gnuplot's indentation, which is a third of its output.
static void add_markup(Archive *svg, const char *start, const char *end) {
    for (; start < end; start++)
        if (*start != '\t')
            buffer_add(svg, start, 1);
}

static void restore_texts(const Drawing *drawing, const char *output, Archive *svg) {
    for (const char *mark; (mark = strstr(output, MARK));) {
        char *end = NULL;
        long number = strtol(mark + strlen(MARK), &end, 10);
        add_markup(svg, output, mark);
        if (number >= 0 && number < drawing->text_count)
            markup_text(svg, drawing->texts[number].text, drawing->texts[number].most);
        output = end + strspn(end, PADDING);
    }
    add_markup(svg, output, output + strlen(output));
}

// A tooltip would name the figure "Gnuplot" and its lines "gnuplot_plot_1".
static void blank_tooltips(char *output) {
    static const char CLOSE[] = "</title>";
    for (char *end; (output = strstr(output, "<title>")) && (end = strstr(output, CLOSE));)
        memset(output, '\t', (size_t)(end - output) + strlen(CLOSE));
}

static vadmm_status render(Drawing *drawing, Archive *output, Archive *svg, FigureOutcome *outcome,
                           Error *error) {
    bool found = false;
    *outcome = FIGURE_EMPTY;
    if (!add_data(drawing))
        return VADMM_OK;
    set_frame(drawing);
    add_plot(drawing);
    TRY(gnuplot_run(&drawing->script, output, &found, error));
    *outcome = found ? FIGURE_DRAWN : FIGURE_NEEDS_GNUPLOT;
    if (!found)
        return VADMM_OK;
    char *start = strstr((char *)output->bytes, "<svg");
    if (!start)
        return FAIL(error, VADMM_ERROR_FILE, "gnuplot drew nothing; it needs the svg terminal");
    blank_tooltips(start);
    restore_texts(drawing, start, svg);
    return buffer_status(svg, error);
}

vadmm_status figure_draw(const Figure *figure, Archive *svg, FigureOutcome *outcome, Error *error) {
    Drawing drawing = {
        .figure = figure, .x_range = {INFINITY, -INFINITY}, .y_range = {INFINITY, -INFINITY}};
    Archive output = {0};
    vadmm_status status = render(&drawing, &output, svg, outcome, error);
    archive_free(&output);
    archive_free(&drawing.script);
    return status;
}
