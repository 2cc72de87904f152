#include "cli/help.h"

#include <stdio.h>
#include <string.h>

static const char PURPOSE[] =
    "vadmm fits sparse and robust models to data split by rows over MPI ranks, and\n"
    "proves how accurate each answer is. Run it alone, or under mpirun or srun.\n";

static const struct {
    int code;
    const char *meaning;
} EXIT_CODES[] = {
    {EXIT_DONE, "done"},
    {EXIT_FAILED, "bad input or a failure"},
    {EXIT_USAGE, "bad usage"},
    {EXIT_UNFINISHED, "stopped before the tolerance; the model is written, with its true gap"},
    {EXIT_CHECKPOINTED, "stopped on a signal, with a checkpoint saved"},
};
enum { EXIT_CODE_COUNT = sizeof EXIT_CODES / sizeof *EXIT_CODES };

static void print_examples(const char *lines, bool first_only) {
    for (const char *end; (end = strchr(lines, '\n')); lines = first_only ? "" : end + 1)
        printf("  %.*s\n", (int)(end - lines), lines);
}

static void print_overview(void) {
    printf("Usage: vadmm COMMAND [ARGUMENT...] [OPTION...]\n\n%s\nCommands:\n", PURPOSE);
    for (int64_t i = 0; command_at(i); i++)
        printf("  %-11s %s\n", command_at(i)->name, command_at(i)->summary);
    printf("\nExamples:\n");
    for (int64_t i = 0; command_at(i); i++)
        print_examples(command_at(i)->examples, true);
    printf("\nExit codes:\n");
    for (int i = 0; i < EXIT_CODE_COUNT; i++)
        printf("  %2d  %s\n", EXIT_CODES[i].code, EXIT_CODES[i].meaning);
    printf("\n'vadmm COMMAND --help' lists a command's options, such as --loss, --penalty and\n"
           "--lambda. 'vadmm --version' gives the version.\n");
}

// Fills lines to the right of the flags, starting at this column.
static void print_wrapped(const char *text, int column) {
    enum { INDENT = 26, WIDTH = 80 };
    for (bool first = true; *text; first = false) {
        int length = (int)strcspn(text, " ");
        if (first ? column > INDENT - 2 : column + 1 + length > WIDTH) {
            putchar('\n');
            column = 0;
        }
        column += printf("%*s%.*s", column < INDENT ? INDENT - column : 1, "", length, text);
        text += length + (text[length] == ' ');
    }
    putchar('\n');
}

// In the table's order; argp's own help would sort them.
static void print_options(Use use) {
    const char *heading = NULL;
    for (OptionId id = 0; id < OPTION_COUNT; id++) {
        const Option *option = option_at(id);
        heading = option->section ? option->section : heading;
        if (!(option->uses & use))
            continue;
        if (heading)
            printf("\n%s:\n", heading);
        heading = NULL;
        int column = option->letter ? printf("  -%c, ", option->letter) : printf("  ");
        column += printf("--%s%s%s", option->name, option->value ? " " : "",
                         option->value ? option->value : "");
        print_wrapped(option_full_help(option).text, column);
    }
}

void help_print(const Command *command) {
    if (!command) {
        print_overview();
        return;
    }
    printf("Usage: vadmm %s %s%s[OPTION...]\n%s.\n\nExamples:\n", command->name, command->arguments,
           command->arguments[0] ? " " : "", command->summary);
    print_examples(command->examples, false);
    print_options(command->use);
}

static void print_roff(const char *text) {
    for (const char *at = text; *at; at++) {
        if (*at == '.' && (at == text || at[-1] == '\n'))
            fputs("\\&", stdout);
        const char *escape = *at == '-'    ? "\\-"
                             : *at == '\\' ? "\\e"
                             : *at == '\'' ? "\\(aq"
                                           : NULL;
        if (escape)
            fputs(escape, stdout);
        else
            putchar(*at);
    }
}

static void print_man_option(const Option *option) {
    printf(".TP\n\\fB");
    if (option->letter)
        printf("\\-%c, ", option->letter);
    printf("\\-\\-");
    print_roff(option->name);
    printf("\\fR%s\\fI%s\\fR\n", option->value ? " " : "", option->value ? option->value : "");
    print_roff(option_full_help(option).text);
    const char *before = "\nFor ";
    for (int64_t i = 0; command_at(i); i++)
        if (option->uses & command_at(i)->use) {
            printf("%s%s", before, command_at(i)->name);
            before = ", ";
        }
    printf(".\n");
}

void help_print_man_page(void) {
    printf(".TH VADMM 1 \"\" \"vadmm %s\" \"User Commands\"\n"
           ".SH NAME\nvadmm \\- certified sparse and robust models over MPI\n"
           ".SH SYNOPSIS\n.B vadmm\n\\fICOMMAND\\fR [\\fIARGUMENT\\fR...] [\\fIOPTION\\fR...]\n"
           ".SH DESCRIPTION\n%s.SH COMMANDS\n",
           vadmm_version(), PURPOSE);
    for (int64_t i = 0; command_at(i); i++) {
        printf(".TP\n\\fB%s\\fR ", command_at(i)->name);
        print_roff(command_at(i)->arguments);
        printf("\n%s.\n", command_at(i)->summary);
    }
    printf(".SH OPTIONS\nAn option is refused where it would have no effect.\n");
    for (OptionId id = 0; id < OPTION_COUNT; id++) {
        if (option_at(id)->section)
            printf(".SS %s\n", option_at(id)->section);
        if (option_at(id)->uses & FOR_COMMANDS)
            print_man_option(option_at(id));
    }
    printf(".SH EXIT STATUS\n");
    for (int i = 0; i < EXIT_CODE_COUNT; i++)
        printf(".TP\n%d\n%s\n", EXIT_CODES[i].code, EXIT_CODES[i].meaning);
    printf(".SH ENVIRONMENT\n.TP\nOPENBLAS_NUM_THREADS, OMP_NUM_THREADS\nThreads for each rank. "
           "Without them, a node's cores are shared among its ranks.\n.SH EXAMPLES\n.nf\n");
    for (int64_t i = 0; command_at(i); i++)
        print_roff(command_at(i)->examples);
    printf(".fi\n.SH SEE ALSO\n.BR mpirun (1),\n.BR srun (1)\n");
}

static void print_completion_of_values(const Option *option) {
    bool takes_file = option->type == OPTION_LIST || option->type == OPTION_INPUTS ||
                      option->type == OPTION_OUTPUT;
    if (option->value && !takes_file)
        printf("    --%s) words='%s' ;;\n", option->name, option_choice_names(option, " ").text);
}

void help_print_completion(void) {
    printf("# Bash completion for vadmm, written by 'vadmm --bash-completion'.\n_vadmm() {\n"
           "  local word=${COMP_WORDS[COMP_CWORD]} words=\n"
           "  if ((COMP_CWORD == 1)); then\n    words='--help --version");
    for (int64_t i = 0; command_at(i); i++)
        printf(" %s", command_at(i)->name);
    printf("'\n  elif [[ $word == -* ]]; then\n    case ${COMP_WORDS[1]} in\n");
    for (int64_t i = 0; command_at(i); i++) {
        printf("    %s) words='--help", command_at(i)->name);
        for (OptionId id = 0; id < OPTION_COUNT; id++)
            if (option_at(id)->uses & command_at(i)->use)
                printf(" --%s", option_at(id)->name);
        printf("' ;;\n");
    }
    printf("    esac\n  else\n    case ${COMP_WORDS[COMP_CWORD - 1]} in\n");
    for (OptionId id = 0; id < OPTION_COUNT; id++)
        print_completion_of_values(option_at(id));
    printf("    esac\n  fi\n  mapfile -t COMPREPLY < <(compgen -W \"$words\" -- \"$word\")\n}\n"
           "complete -o default -F _vadmm vadmm\n");
}
