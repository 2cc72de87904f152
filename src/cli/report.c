#include "cli/terminal.h"
#include "io/output_file.h"
#include "report/page.h"

static vadmm_status write_page(Run *run, Page *page, const char *path) {
    page_begin(page, run->arguments.items[0]);
    for (int64_t i = 0; i < run->arguments.count; i++)
        TRY(page_add_file(page, run->arguments.items[i]));
    TRY(page_end(page));
    TRY(output_save(path, &page->html, run->error));
    if (page->lacks_gnuplot)
        say_warning(run, "the report has tables only: " GNUPLOT_ADVICE);
    if (!output_is_standard(path))
        say_note(run, "wrote %s", path);
    return VADMM_OK;
}

static vadmm_status report(Run *run) {
    const char *path = option_text(run->options, OPT_OUTPUT);
    if (!path)
        return FAIL(run->error, VADMM_ERROR_USAGE, "report needs --output, such as report.html");
    if (!team_is_root(run->team))
        return VADMM_OK;
    Page page = {.error = run->error};
    vadmm_status status = write_page(run, &page, path);
    page_free(&page);
    return status;
}

const Command REPORT_COMMAND = {
    .name = "report",
    .use = FOR_REPORT,
    .arguments = "FILE...",
    .least_arguments = 1,
    .most_arguments = INT64_MAX,
    .summary = "Turn models, paths and traces into one self-contained HTML page",
    .examples = "vadmm report path.json --output path.html\n"
                "vadmm report model.json trace.csv --output fit.html\n",
    .run = report,
};
