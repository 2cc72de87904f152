#include "report/page.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/vector.h"
#include "io/text_buffer.h"
#include "io/whole_file.h"
#include "report/markup.h"

enum { LONGEST_TEXT = 2000, MOST_RANK_BARS = 32 };

static const char HEAD[] =
    "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n<style>\n"
    "body { font: 15px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff;\n"
    "  max-width: 900px; margin: 2rem auto; padding: 0 1rem }\n"
    "h1 { font-size: 1.7rem; margin-bottom: 0 }\n"
    "h2 { font-size: 1.3rem; margin-top: 2.5rem; border-bottom: 2px solid #0072b2 }\n"
    "h3 { font-size: 1.05rem; margin: 2rem 0 .5rem }\n"
    "table { border-collapse: collapse; margin: .75rem 0; font-variant-numeric: tabular-nums }\n"
    "th, td { padding: .2rem .7rem; border-bottom: 1px solid #e4e4e4; text-align: right }\n"
    "th { background: #f3f6f8; font-weight: 600 }\n"
    "th:first-child, td:first-child, .facts td { text-align: left }\n"
    "h2, td:first-child { overflow-wrap: anywhere }\n"
    ".facts td:first-child { color: #555 }\n"
    "figure { margin: 1.25rem 0 } svg { width: 100%; height: auto; display: block }\n"
    "summary { cursor: pointer; color: #0072b2 }\n"
    "aside { background: #fff4e0; border-left: 4px solid #e69f00; padding: .5rem 1rem;\n"
    "  margin: 1rem 0 }\n"
    "footer { color: #777; margin-top: 3rem; font-size: .85rem }\n</style>\n";

void page_element(Page *page, const char *tag, const char *text) {
    buffer_print(&page->html, "<%s>", tag);
    markup_text(&page->html, text, LONGEST_TEXT);
    bool is_cell = strcmp(tag, "td") == 0 || strcmp(tag, "th") == 0;
    buffer_print(&page->html, "</%s>%s", tag, is_cell ? "" : "\n");
}

void page_begin(Page *page, const char *title) {
    buffer_text(&page->html, HEAD);
    page_element(page, "title", page_format(page, "vadmm report: %s", title));
    buffer_text(&page->html, "</head>\n<body>\n");
    page_element(page, "h1", "vadmm report");
}

vadmm_status page_end(Page *page) {
    page_element(page, "footer", "Made by vadmm " VADMM_VERSION_TEXT ".");
    buffer_text(&page->html, "</body>\n</html>\n");
    arena_status(&page->arena, page->error);
    buffer_status(&page->html, page->error);
    return page->error->status;
}

void page_free(Page *page) {
    archive_free(&page->html);
    arena_free(&page->arena);
}

const char *page_format(Page *page, const char *format, ...) {
    char text[LONGEST_TEXT];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    const char *copy = arena_copy_text(&page->arena, text);
    return copy ? copy : "";
}

const char *page_number(Page *page, double value, int digits) {
    return isnan(value) ? "\u2013" : page_format(page, "%.*g", digits, value);
}

void page_figure(Page *page, const Figure *figure) {
    Archive svg = {0};
    FigureOutcome outcome = FIGURE_EMPTY;
    if (!page->lacks_gnuplot && page->error->status == VADMM_OK)
        figure_draw(figure, &svg, &outcome, page->error);
    if (outcome == FIGURE_NEEDS_GNUPLOT) {
        page->lacks_gnuplot = true;
        page_element(page, "aside", GNUPLOT_ADVICE);
    } else if (svg.size > 0) {
        buffer_text(&page->html, "<figure role=\"img\" aria-label=\"");
        markup_text(&page->html, figure->title, LONGEST_TEXT);
        buffer_text(&page->html, "\">\n");
        buffer_add(&page->html, (char *)svg.bytes, svg.size);
        buffer_text(&page->html, "</figure>\n");
    }
    archive_free(&svg);
}

static void add_row(Page *page, const char *tag, const char *const *cells) {
    buffer_text(&page->html, "<tr>");
    for (; *cells; cells++)
        page_element(page, tag, *cells);
    buffer_text(&page->html, "</tr>\n");
}

void page_table(Page *page, const char *folded, const char *const *headings) {
    if (folded) {
        buffer_text(&page->html, "<details>");
        page_element(page, "summary", folded);
    }
    buffer_text(&page->html, headings ? "<table>\n" : "<table class=\"facts\">\n");
    if (headings)
        add_row(page, "th", headings);
}

void page_row(Page *page, const char *const *cells) {
    add_row(page, "td", cells);
}

void page_table_end(Page *page, bool folded) {
    buffer_text(&page->html, folded ? "</table></details>\n" : "</table>\n");
}

void page_rank_errors(Page *page, const double *errors, int64_t ranks) {
    const char **names = ARENA_NEW(&page->arena, const char *, ranks);
    double *numbers = ARENA_NEW(&page->arena, double, ranks);
    double total = 0;
    if (!names || !numbers || ranks == 0)
        return;
    for (int64_t rank = 0; rank < ranks; rank++) {
        names[rank] = page_format(page, "rank %lld", (long long)rank);
        numbers[rank] = (double)rank;
        total += errors[rank];
    }
    Figure figure = {
        .title = "Error of the x-steps by rank", .x_label = "rank", .y_label = "sum of eps"};
    Series series = {.count = ranks, .stride = 1, .x = numbers, .y = errors};
    if (ranks <= MOST_RANK_BARS) {
        figure = (Figure){.title = figure.title, .x_label = figure.y_label, .categories = names};
        series.stroke = STROKE_BARS;
    }
    figure_add(&figure, series);
    page_element(page, "h3", "Errors per rank");
    if (total > 0)
        page_figure(page, &figure);
    bool folded = ranks > 8;
    page_table(page, folded ? "Every rank" : NULL, CELLS("", "sum of eps_x", "share"));
    for (int64_t rank = 0; rank < ranks; rank++)
        page_row(page,
                 CELLS(names[rank], page_number(page, errors[rank], 4),
                       total > 0 ? page_format(page, "%.1f%%", 100 * errors[rank] / total) : ""));
    page_table_end(page, folded);
}

vadmm_status page_add_file(Page *page, const char *path) {
    Archive bytes = {0};
    vadmm_status status = whole_file_read(path, 0, &bytes, page->error);
    if (status == VADMM_OK) {
        const char *text = (char *)bytes.bytes;
        bool json = text[strspn(text, "\xEF\xBB\xBF \t\r\n")] == '{';
        status = json ? page_add_model(page, &bytes, path) : page_add_trace(page, &bytes, path);
    }
    archive_free(&bytes);
    return status;
}
