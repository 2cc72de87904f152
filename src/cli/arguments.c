#include "cli/arguments.h"

#include <argp.h>
#include <errno.h>
#include <string.h>

enum { FIRST_KEY = 256, HELP_KEY = 'h' };

typedef struct {
    Run *run;
    Request *request;
    const char **words;
} Parser;

static int key_of(OptionId id) {
    return option_at(id)->letter ? option_at(id)->letter : FIRST_KEY + (int)id;
}

// With the flags of every command, none of them passes for the abbreviation of another.
static void list_flags(struct argp_option *flags) {
    for (OptionId id = 0; id < OPTION_COUNT; id++)
        flags[id] = (struct argp_option){
            .name = option_at(id)->name, .key = key_of(id), .arg = option_at(id)->value};
    flags[OPTION_COUNT] = (struct argp_option){.name = "help", .key = HELP_KEY};
}

// argp only says that a word failed.
static void explain_word(const Run *run, const char *word) {
    char name[64];
    const char *start = word + strspn(word, "-");
    snprintf(name, sizeof name, "%.*s", (int)strcspn(start, "="), start);
    OptionId id = option_named(name);
    for (OptionId other = 0; other < OPTION_COUNT; other++)
        if (name[0] && !name[1] && option_at(other)->letter == name[0])
            id = other;
    const char *nearest = option_nearest(name, run->command->use);
    if (id < OPTION_COUNT && !(option_at(id)->uses & run->command->use))
        error_record(run->error, VADMM_ERROR_USAGE, "--%s is not an option of %s", name,
                     run->command->name);
    else if (id < OPTION_COUNT && (name[1] ? start - word == 2 : start - word == 1))
        error_record(run->error, VADMM_ERROR_USAGE, "--%s %s value", option_at(id)->name,
                     option_at(id)->value ? "needs a" : "takes no");
    else if (nearest)
        error_record(run->error, VADMM_ERROR_USAGE, "unknown option '%s'; did you mean --%s?", word,
                     nearest);
    else
        error_record(run->error, VADMM_ERROR_USAGE, "unknown option '%s'", word);
}

static error_t parse_option(int key, char *value, struct argp_state *state) {
    Parser *parser = state->input;
    Run *run = parser->run;
    if (key == ARGP_KEY_ARG) {
        parser->words[run->arguments.count++] = value;
        return 0;
    }
    if (key == HELP_KEY) {
        *parser->request = REQUEST_HELP;
        return 0;
    }
    if (key == ARGP_KEY_ERROR) {
        // Inside a cluster of short flags, argp has not yet moved past the word.
        bool inside = state->next < state->argc && state->argv[state->next - 1][0] != '-';
        explain_word(run, state->argv[state->next - !inside]);
    }
    for (OptionId id = 0; id < OPTION_COUNT; id++)
        if (key == key_of(id))
            return options_add(run->options, id, value ? value : "true", run->error) ? EINVAL : 0;
    return ARGP_ERR_UNKNOWN;
}

static bool is_one_of(const char *word, const char *a, const char *b, const char *c) {
    return strcmp(word, a) == 0 || strcmp(word, b) == 0 || strcmp(word, c) == 0;
}

// --max_iter is --max-iter.
static void turn_underscores_to_dashes(int argc, char **argv) {
    for (int i = 0; i < argc && strcmp(argv[i], "--") != 0; i++)
        for (char *at = argv[i]; strncmp(argv[i], "--", 2) == 0 && *at && *at != '='; at++)
            if (*at == '_')
                *at = '-';
}

static vadmm_status check_arguments(const Run *run) {
    const Command *command = run->command;
    if (run->arguments.count < command->least_arguments)
        return FAIL(run->error, VADMM_ERROR_USAGE, "%s needs %s", command->name,
                    command->arguments);
    if (run->arguments.count > command->most_arguments)
        return FAIL(run->error, VADMM_ERROR_USAGE, "%s did not expect '%s'", command->name,
                    run->arguments.items[command->most_arguments]);
    return VADMM_OK;
}

static vadmm_status parse_command(int argc, char **argv, Run *run, Request *request) {
    Parser parser = {run, request, ARENA_NEW(&run->arena, const char *, argc)};
    struct argp_option flags[OPTION_COUNT + 2] = {0};
    struct argp argp = {.options = flags, .parser = parse_option};
    list_flags(flags);
    TRY(arena_status(&run->arena, run->error));
    run->arguments.items = parser.words;
    turn_underscores_to_dashes(argc, argv);
    if (argp_parse(&argp, argc, argv, ARGP_SILENT | ARGP_IN_ORDER, NULL, &parser) != 0)
        error_record(run->error, VADMM_ERROR_USAGE, "the command line cannot be understood");
    TRY(run->error->status);
    if (*request == REQUEST_HELP)
        return VADMM_OK;
    TRY(options_check(run->options, run->command->use, run->error));
    return check_arguments(run);
}

vadmm_status arguments_parse(int argc, char **argv, Run *run, Request *request) {
    *request = REQUEST_RUN;
    if (argc < 2)
        return FAIL(run->error, VADMM_ERROR_USAGE, "name a command, as in 'vadmm fit data.csv'");
    if (is_one_of(argv[1], "--version", "-V", "version")) {
        *request = REQUEST_VERSION;
        return VADMM_OK;
    }
    if (is_one_of(argv[1], "--help", "-h", "help")) {
        *request = REQUEST_HELP;
        run->command = argc > 2 ? command_named(argv[2]) : NULL;
        return VADMM_OK;
    }
    run->command = command_named(argv[1]);
    if (!run->command)
        return FAIL(run->error, VADMM_ERROR_USAGE,
                    "'%s' is not a command; start with one, as in 'vadmm fit data.csv'", argv[1]);
    return parse_command(argc - 1, argv + 1, run, request);
}
