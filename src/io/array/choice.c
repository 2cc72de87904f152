#include "io/array/choice.h"

#include <string.h>

#include "io/text/label.h"
#include "io/text_buffer.h"

enum { LISTED_BYTES = 400 };

typedef struct {
    Container *container;
    Archive names;
    int64_t count;
} Contents;

static vadmm_status refuse(const Contents *contents, const char *name, const char *advice) {
    Reader *reader = contents->container->reader;
    Archive list = {0};
    const char *next = (const char *)contents->names.bytes;
    for (int64_t i = 0; i < contents->count && list.size < LISTED_BYTES;
         i++, next += strlen(next) + 1)
        buffer_print(&list, "%s%s", i > 0 ? ", " : "",
                     *next ? excerpt_of_text(next).text : "one sparse matrix");
    error_record(reader->error, VADMM_ERROR_INPUT,
                 "%s: there is no array '%s'; %s. The file holds %s%s", reader->sources[0].path,
                 excerpt_of_text(name).text, advice,
                 list.size > 0 ? (const char *)list.bytes : "none",
                 list.size >= LISTED_BYTES ? ", ..." : "");
    archive_free(&list);
    return VADMM_ERROR_INPUT;
}

static bool has(const Contents *contents, const char *name) {
    return name && contents->container->methods->has(contents->container, name);
}

// The given name, the usual one, or that of the only array.
static vadmm_status find(const Contents *contents, const char *given, const char *usual,
                         const char *advice, const char **name) {
    Reader *reader = contents->container->reader;
    *name = given ? given + strspn(given, "/") : usual;
    if (has(contents, *name))
        return VADMM_OK;
    // SciPy's sparse matrix has no name, and may have a target beside it.
    bool lone = contents->count == 1 ||
                (contents->count > 0 && !contents->names.bytes[0] && !reader->reads_targets);
    if (given || !lone)
        return refuse(contents, *name, advice);
    *name = arena_copy_text(&reader->scratch, (const char *)contents->names.bytes);
    return arena_status(&reader->scratch, reader->error);
}

// A lone matrix has its target in the last column, as a table has. Beside other arrays, that would
// be a guess.
static vadmm_status find_target(const Contents *contents) {
    Reader *reader = contents->container->reader;
    const ReadOptions *options = reader->options;
    const Schema *schema = options->schema;
    if (options->target || options->target_files.count > 0)
        return VADMM_OK;
    if (options->target_dataset)
        return find(contents, options->target_dataset, NULL, "correct --target-dataset",
                    &reader->target_array);
    const char *fitted = schema && schema->target_position == 0 ? schema->target : NULL;
    const char *const usual[] = {fitted, "y", "obs/y"};
    for (int i = 0; i < (fitted ? 1 : 3) && !reader->target_array; i++)
        reader->target_array = has(contents, usual[i]) ? usual[i] : NULL;
    if (reader->target_array || schema)
        return VADMM_OK;
    if (contents->count != 1)
        return refuse(contents, "y",
                      "name the target with --target-dataset, --target or --target-file");
    reader_note(reader, "%s holds one matrix, so its last column is the target (see --target-file)",
                reader->sources[0].path);
    return VADMM_OK;
}

static vadmm_status choose(const Contents *contents, const char **name) {
    Reader *reader = contents->container->reader;
    const ReadOptions *options = reader->options;
    if (reader->reads_targets)
        return find(contents, reader->target_array ? reader->target_array : options->target_dataset,
                    "y", "name the target with --target-dataset", name);
    const char *fitted = options->schema ? options->schema->dataset : NULL;
    TRY(find(contents, options->dataset, fitted ? fitted + strspn(fitted, "/") : "X",
             "name the features with --dataset", name));
    return find_target(contents);
}

vadmm_status choose_array(Container *container, const char **name) {
    Contents contents = {.container = container};
    container->methods->list(container, &contents.names);
    for (int64_t i = 0; !contents.names.failed && i < contents.names.size; i++)
        contents.count += contents.names.bytes[i] == 0;
    vadmm_status status = choose(&contents, name);
    archive_free(&contents.names);
    return status;
}
