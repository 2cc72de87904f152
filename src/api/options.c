#include "api/options.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "api/context.h"
#include "io/number_text.h"
#include "io/text_buffer.h"

// Checked and in their usual spelling. None when not given; more than one only for input files.
typedef struct {
    char **texts;
    int64_t count;
} Values;

struct vadmm_options {
    vadmm_context *context;
    Values values[OPTION_COUNT];
};

static vadmm_status out_of_memory(Error *error) {
    return FAIL(error, VADMM_ERROR_MEMORY, "out of memory while setting an option");
}

static void clear(Values *values) {
    for (int64_t i = 0; i < values->count; i++)
        free(values->texts[i]);
    free(values->texts);
    *values = (Values){0};
}

// Takes over `text`, which is NULL if its allocation failed.
static vadmm_status store(Values *values, char *text, bool keep_earlier, Error *error) {
    size_t slots = (size_t)values->count + 1;
    char **texts = text ? realloc(values->texts, slots * sizeof *texts) : NULL;
    if (!texts) {
        free(text);
        return out_of_memory(error);
    }
    values->texts = texts;
    while (!keep_earlier && values->count > 0)
        free(texts[--values->count]);
    texts[values->count++] = text;
    return VADMM_OK;
}

// Also takes 1e6.
static bool parse_integer(const char *text, int64_t *value) {
    char *end = NULL;
    errno = 0;
    *value = strtoll(text, &end, 10);
    if (end != text && !*end)
        return errno == 0;
    double number = 0;
    if (!number_from_text(text, &number) || number != floor(number) || fabs(number) >= 0x1p63)
        return false;
    *value = (int64_t)number;
    return true;
}

static vadmm_status spell_number(const Option *option, const char *text, OptionText *spelling,
                                 Error *error) {
    bool whole = option->type == OPTION_INTEGER;
    int64_t integer = 0;
    double number = 0;
    bool readable = whole ? parse_integer(text, &integer) : number_from_text(text, &number);
    if (!readable || !option_in_range(option, whole ? (double)integer : number)) {
        OptionText range = option_range_text(option);
        return FAIL(error, VADMM_ERROR_USAGE, "--%s needs a %snumber%s%s, not '%s'", option->name,
                    whole ? "whole " : "", range.text[0] ? " that is " : "", range.text, text);
    }
    if (whole)
        snprintf(spelling->text, sizeof spelling->text, "%lld", (long long)integer);
    else
        snprintf(spelling->text, sizeof spelling->text, "%s", number_text(number).text);
    return VADMM_OK;
}

// Ignores case, dashes and underscores.
static bool same_word(const char *a, const char *b) {
    for (;; a++, b++) {
        a += strspn(a, "-_");
        b += strspn(b, "-_");
        if (!*a || !*b || strncasecmp(a, b, 1) != 0)
            return !*a && !*b;
    }
}

static int64_t find_choice(const Option *option, const char *text) {
    for (int64_t i = 0; text && option_choice_name(option, i).text[0]; i++)
        if (same_word(text, option_choice_name(option, i).text))
            return i;
    return -1;
}

static vadmm_status spell_choice(const Option *option, const char *text, OptionText *spelling,
                                 Error *error) {
    int64_t index = find_choice(option, text);
    if (index < 0)
        return FAIL(error, VADMM_ERROR_USAGE, "--%s needs one of %s, not '%s'", option->name,
                    option_choice_names(option, ", ").text, text);
    *spelling = option_choice_name(option, index);
    return VADMM_OK;
}

static vadmm_status put_switch(Values *values, const Option *option, const char *text,
                               Error *error) {
    int64_t index = find_choice(&(Option){.choices = "false|true|no|yes|off|on|0|1"}, text);
    if (index < 0)
        return FAIL(error, VADMM_ERROR_USAGE, "--%s needs true or false, not '%s'", option->name,
                    text);
    if (index % 2 == 1)
        return store(values, strdup("true"), false, error);
    clear(values);
    return VADMM_OK;
}

vadmm_status options_put(vadmm_options *options, OptionId id, const char *text, Error *error) {
    const Option *option = option_at(id);
    Values *values = &options->values[id];
    OptionText spelling = {""};
    if (!text) {
        clear(values);
        return VADMM_OK;
    }
    if (option->type == OPTION_SWITCH)
        return put_switch(values, option, text, error);
    if (!text[0] && !option->may_be_empty)
        return FAIL(error, VADMM_ERROR_USAGE, "--%s needs a value, and got an empty one",
                    option->name);
    if (option->type == OPTION_NUMBER || option->type == OPTION_INTEGER)
        TRY(spell_number(option, text, &spelling, error));
    if (option->type == OPTION_CHOICE)
        TRY(spell_choice(option, text, &spelling, error));
    return store(values, strdup(spelling.text[0] ? spelling.text : text), false, error);
}

vadmm_status options_add(vadmm_options *options, OptionId id, const char *text, Error *error) {
    Values *values = &options->values[id];
    OptionType type = option_at(id)->type;
    if (values->count > 0 && type == OPTION_INPUTS)
        return store(values, strdup(text), true, error);
    if (values->count == 0 || type != OPTION_NAMES)
        return options_put(options, id, text, error);
    char *joined = NULL;
    if (asprintf(&joined, "%s,%s", values->texts[0], text) < 0)
        return out_of_memory(error);
    return store(values, joined, false, error);
}

bool option_given(const vadmm_options *options, OptionId id) {
    return options && options->values[id].count > 0;
}

const char *option_text(const vadmm_options *options, OptionId id) {
    return option_given(options, id) ? options->values[id].texts[0] : option_at(id)->fallback;
}

TextList option_texts(const vadmm_options *options, OptionId id) {
    if (!options)
        return (TextList){0};
    return (TextList){(const char *const *)options->values[id].texts, options->values[id].count};
}

double option_number(const vadmm_options *options, OptionId id) {
    const char *text = option_text(options, id);
    double number = NAN;
    return text && number_from_text(text, &number) ? number : NAN;
}

int64_t option_integer(const vadmm_options *options, OptionId id) {
    const char *text = option_text(options, id);
    int64_t integer = 0;
    return text && parse_integer(text, &integer) ? integer : 0;
}

int64_t option_choice(const vadmm_options *options, OptionId id) {
    return find_choice(option_at(id), option_text(options, id));
}

bool option_is(const vadmm_options *options, OptionId id, const char *values) {
    return find_choice(&(Option){.choices = values}, option_text(options, id)) >= 0;
}

vadmm_status vadmm_options_create(vadmm_context *context, vadmm_options **options) {
    if (!context)
        return VADMM_ERROR_USAGE;
    Error *error = context_begin(context);
    if (!options)
        return FAIL(error, VADMM_ERROR_USAGE, "the place for the new options is NULL");
    *options = calloc(1, sizeof **options);
    if (!*options)
        return out_of_memory(error);
    (*options)->context = context;
    return VADMM_OK;
}

void vadmm_options_destroy(vadmm_options *options) {
    for (OptionId id = 0; options && id < OPTION_COUNT; id++)
        clear(&options->values[id]);
    free(options);
}

static vadmm_status find_library_option(const char *name, OptionId *id, Error *error) {
    if (!name)
        return FAIL(error, VADMM_ERROR_USAGE, "the name of the option is NULL");
    name += strspn(name, "-");
    *id = option_named(name);
    if (*id == OPTION_COUNT) {
        const char *nearest = option_nearest(name, ~0U);
        return FAIL(error, VADMM_ERROR_USAGE, "there is no option '%s'%s%s", name,
                    nearest ? "; the nearest is " : "", nearest ? nearest : "");
    }
    if (option_at(*id)->program_only)
        return FAIL(error, VADMM_ERROR_USAGE, "--%s is an option of the program, not the library",
                    name);
    return VADMM_OK;
}

vadmm_status vadmm_options_set(vadmm_options *options, const char *name, const char *value) {
    if (!options)
        return VADMM_ERROR_USAGE;
    Error *error = context_begin(options->context);
    OptionId id = OPTION_COUNT;
    TRY(find_library_option(name, &id, error));
    return options_put(options, id, value, error);
}

vadmm_status vadmm_options_set_number(vadmm_options *options, const char *name, double value) {
    return vadmm_options_set(options, name, number_text(value).text);
}

vadmm_status vadmm_options_set_list(vadmm_options *options, const char *name, const double *values,
                                    int64_t count) {
    if (!options)
        return VADMM_ERROR_USAGE;
    Error *error = context_begin(options->context);
    OptionId id = OPTION_COUNT;
    TRY(find_library_option(name, &id, error));
    if (option_at(id)->type != OPTION_LIST)
        return FAIL(error, VADMM_ERROR_USAGE, "--%s takes one value, not a list", name);
    if (!values || count < 1)
        return FAIL(error, VADMM_ERROR_USAGE, "the list for --%s is empty", name);
    Archive list = {0};
    for (int64_t i = 0; i < count; i++)
        buffer_print(&list, "%s%s", i ? "," : "", number_text(values[i]).text);
    vadmm_status status =
        list.failed ? out_of_memory(error) : options_put(options, id, (char *)list.bytes, error);
    archive_free(&list);
    return status;
}
