// Reads and words the choices, ranges and conditions of the option table.
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "api/option_table.h"
#include "io/number_text.h"

__attribute__((format(printf, 2, 3))) static void append(OptionText *to, const char *format, ...) {
    size_t used = strlen(to->text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(to->text + used, sizeof to->text - used, format, arguments);
    va_end(arguments);
}

OptionText option_choice_name(const Option *option, int64_t index) {
    OptionText name = {""};
    const char *start = option->choice_at ? option->choice_at(index) : option->choices;
    for (int64_t i = 0; !option->choice_at && start && i < index; i++) {
        start = strchr(start, '|');
        start = start ? start + 1 : NULL;
    }
    if (start)
        append(&name, "%.*s", (int)strcspn(start, "|"), start);
    return name;
}

OptionText option_choice_names(const Option *option, const char *separator) {
    OptionText names = {""};
    for (int64_t i = 0; option_choice_name(option, i).text[0]; i++)
        append(&names, "%s%s", i ? separator : "", option_choice_name(option, i).text);
    return names;
}

typedef struct {
    double lower, upper;
    bool has_lower, has_upper; // whether each end belongs to it
} Interval;

static Interval interval_of(const Option *option) {
    const char *text = option->range ? option->range : "(-inf, inf)";
    Interval interval = {.has_lower = text[0] == '['};
    text = number_at_start(text + 1, &interval.lower);
    text = number_at_start(text + 1, &interval.upper);
    interval.has_upper = text[0] == ']';
    return interval;
}

bool option_in_range(const Option *option, double value) {
    Interval range = interval_of(option);
    return (value > range.lower || (range.has_lower && value == range.lower)) &&
           (value < range.upper || (range.has_upper && value == range.upper));
}

OptionText option_range_text(const Option *option) {
    Interval range = interval_of(option);
    OptionText words = {""};
    if (isfinite(range.lower))
        append(&words, "%s %s", range.has_lower ? "at least" : "above",
               number_text(range.lower).text);
    if (isfinite(range.upper))
        append(&words, "%s%s %s", words.text[0] ? " and " : "",
               range.has_upper ? "at most" : "below", number_text(range.upper).text);
    return words;
}

OptionText option_condition_text(const Option *option) {
    OptionText words = {""};
    const Condition *needs = &option->needs;
    if (needs->values)
        append(&words, "with --%s %s", option_at(needs->option)->name,
               option_choice_names(&(Option){.choices = needs->values}, " or ").text);
    else if (needs->text)
        append(&words, "%s", needs->text);
    return words;
}

OptionText option_full_help(const Option *option) {
    OptionText help = {""};
    append(&help, "%s.", option->help);
    if (option->type == OPTION_CHOICE)
        append(&help, " One of %s.", option_choice_names(option, ", ").text);
    if (option_range_text(option).text[0])
        append(&help, " %s is %s.", option->value, option_range_text(option).text);
    if (option->fallback)
        append(&help, " Default: %s.", option->fallback);
    if (option_condition_text(option).text[0])
        append(&help, " Applies only %s.", option_condition_text(option).text);
    return help;
}
