#include "io/reader/choices.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "io/text/label.h"

typedef struct {
    const char *word;
    int value;
} Choice;

static const Choice FORMATS[] = {{"table", FORMAT_TABLE},
                                 {"csv", FORMAT_TABLE},
                                 {"tsv", FORMAT_TABLE},
                                 {"libsvm", FORMAT_LIBSVM},
                                 {"svmlight", FORMAT_LIBSVM},
                                 {"mtx", FORMAT_MARKET},
                                 {"npy", FORMAT_NPY},
                                 {"arff", FORMAT_ARFF},
                                 {"npz", FORMAT_NPZ},
                                 {"hdf5", FORMAT_HDF5},
                                 {"h5", FORMAT_HDF5},
                                 {"h5ad", FORMAT_HDF5},
                                 {0}};
static const Choice SEPARATORS[] = {{"comma", ','},
                                    {"semicolon", ';'},
                                    {"tab", '\t'},
                                    {"\\t", '\t'},
                                    {"bar", '|'},
                                    {"space", ' '},
                                    {0}};
static const Choice POINTS[] = {{"point", '.'}, {".", '.'}, {"comma", ','}, {",", ','}, {0}};
static const Choice HEADERS[] = {{"yes", HEADER_YES}, {"no", HEADER_NO}, {0}};

static bool is_given(const char *text) {
    return text && strcasecmp(text, "auto") != 0;
}

static int choose(const char *option, const char *text, const Choice *choices, const char *accepted,
                  Error *error) {
    if (!is_given(text))
        return 0;
    for (; choices->word; choices++)
        if (strcasecmp(text, choices->word) == 0)
            return choices->value;
    error_record(error, VADMM_ERROR_USAGE, "%s takes %s, not '%s'", option, accepted,
                 excerpt_of_text(text).text);
    return 0;
}

static char choose_separator(const char *text, Error *error) {
    if (text && strlen(text) == 1 && isascii(*text) && !isalnum(*text) &&
        !strchr("\"+-.#\r\n", *text))
        return *text;
    return (char)choose("--separator", text, SEPARATORS,
                        "comma, semicolon, tab, bar, space or one character that no number holds",
                        error);
}

vadmm_status choices_from_options(const ReadOptions *options, Choices *choices, Error *error) {
    choices->format = (Format)choose("--format", options->format, FORMATS,
                                     "table, arff, libsvm, mtx, npy, npz or hdf5", error);
    choices->separator = choose_separator(options->separator, error);
    choices->point = (char)choose("--decimal", options->decimal, POINTS, "point or comma", error);
    choices->header =
        (HeaderChoice)choose("--header", options->header, HEADERS, "yes or no", error);
    choices->encoding = is_given(options->encoding) ? options->encoding : NULL;
    TRY(error->status);
    int64_t targets = options->target_files.count;
    if (options->paths.count < 1)
        return FAIL(error, VADMM_ERROR_USAGE, "no data file is named");
    if (options->skip_lines < 0)
        return FAIL(error, VADMM_ERROR_USAGE, "--skip-lines takes zero or more");
    if (targets > 0 && targets != options->paths.count)
        return FAIL(error, VADMM_ERROR_USAGE,
                    "--target-file must be given once for each data file: %lld times, not %lld",
                    (long long)options->paths.count, (long long)targets);
    if (targets > 0 && options->target)
        return FAIL(error, VADMM_ERROR_USAGE, "give --target or --target-file, not both");
    if (options->target_dataset && options->target)
        return FAIL(error, VADMM_ERROR_USAGE, "give --target or --target-dataset, not both");
    if (options->schema && options->missing == MISSING_IMPUTE && !options->schema->means)
        return FAIL(error, VADMM_ERROR_USAGE,
                    "--missing impute needs the means of the training data, and this model has "
                    "none; fit it with --missing impute, or predict with --missing drop");
    return VADMM_OK;
}

const MissingWords *missing_words_from_list(const char *list, Arena *arena) {
    int64_t most = (int64_t)strlen(list) + 1;
    MissingWords *missing = ARENA_NEW(arena, MissingWords, 1);
    const char **words = ARENA_NEW(arena, const char *, most);
    double *codes = ARENA_NEW(arena, double, most);
    if (!missing || !words || !codes)
        return NULL;
    *missing = (MissingWords){.words = words, .codes = codes};
    Fields items = {list, list + strlen(list), ','};
    for (Field item; fields_next(&items, &item); missing->count++) {
        char word[LABEL_SIZE];
        label_from_field(item, word);
        words[missing->count] = arena_copy_text(arena, word);
        missing->has_codes |=
            cell_read(item, PLAIN_NOTATION, &codes[missing->count]) == CELL_NUMBER;
    }
    return missing;
}

const char *format_name(Format format) {
    static const char *const NAMES[] = {"of no format",         "a table",     "a LIBSVM file",
                                        "a Matrix Market file", "a .npy file", "an ARFF file",
                                        "a .npz file",          "an HDF5 file"};
    return NAMES[format];
}

// The options that describe a table also describe a table of targets.
static const char *idle_option(const Reader *reader) {
    const ReadOptions *options = reader->options;
    const Choices *choices = &reader->choices;
    bool has_targets = options->target_files.count > 0;
    bool binary = format_is_binary(reader->format);
    if (!format_is_container(reader->format) &&
        (options->dataset || (options->target_dataset && !has_targets)))
        return options->dataset ? "--dataset" : "--target-dataset";
    if (reader->format == FORMAT_TABLE)
        return NULL;
    if (reader->format == FORMAT_LIBSVM && (options->target || has_targets))
        return has_targets ? "--target-file" : "--target";
    if (binary && options->skip_lines > 0)
        return "--skip-lines";
    if (options->categorical && reader->format != FORMAT_ARFF)
        return "--categorical";
    if (has_targets)
        return NULL;
    if (binary && choices->encoding)
        return "--encoding";
    return choices->separator ? "--separator"
           : choices->point   ? "--decimal"
           : choices->header  ? "--header"
                              : NULL;
}

vadmm_status choices_check_format(const Reader *reader) {
    const char *option = idle_option(reader);
    if (!option)
        return VADMM_OK;
    return FAIL(reader->error, VADMM_ERROR_USAGE, "%s does not apply to %s, which is %s", option,
                reader->sources[0].path, format_name(reader->format));
}
