#include "vadmm/catalog.h"

#include <stdio.h>
#include <string.h>

#include "api/model.h"
#include "api/options.h"
#include "functions/loss/loss.h"

static const struct {
    const char *name;
    Use use;
} CALLS[] = {{"fit", FOR_FIT}, {"path", FOR_PATH}, {"verify", FOR_VERIFY}, {"general", FOR_SOLVE}};
enum { CALL_COUNT = sizeof CALLS / sizeof *CALLS };

// NULL for an option that the library does not take.
static const Option *library_option(const char *name) {
    OptionId id = name ? option_named(name) : OPTION_COUNT;
    return id < OPTION_COUNT && !option_at(id)->program_only ? option_at(id) : NULL;
}

const char *vadmm_option_name(int64_t index) {
    for (OptionId id = 0; id < OPTION_COUNT && index >= 0; id++)
        if (!option_at(id)->program_only && index-- == 0)
            return option_at(id)->name;
    return NULL;
}

static const char *type_name(OptionType type) {
    return type == OPTION_SWITCH    ? "switch"
           : type == OPTION_NUMBER  ? "number"
           : type == OPTION_INTEGER ? "integer"
           : type == OPTION_CHOICE  ? "choice"
           : type == OPTION_LIST    ? "list"
                                    : "text";
}

static OptionText call_names(const Option *option) {
    OptionText names = {""};
    for (size_t i = 0, used = 0; i < CALL_COUNT; i++)
        if (option->uses & CALLS[i].use)
            used += (size_t)snprintf(names.text + used, sizeof names.text - used, "%s%s",
                                     used ? "|" : "", CALLS[i].name);
    return names;
}

int64_t vadmm_option_describe(const char *name, const char *key, char *text, size_t size) {
    const Option *option = library_option(name);
    if (!option || !key)
        return -1;
    OptionText choices = option_choice_names(option, "|");
    OptionText calls = call_names(option);
    OptionText help = option_full_help(option);
    const struct {
        const char *key, *value;
    } properties[] = {{"type", type_name(option->type)},
                      {"default", option->fallback},
                      {"choices", choices.text},
                      {"calls", calls.text},
                      {"losses", option->needs.option == OPT_LOSS ? option->needs.values : NULL},
                      {"help", help.text}};
    for (size_t i = 0; i < sizeof properties / sizeof *properties; i++)
        if (strcmp(key, properties[i].key) == 0)
            return snprintf(text, text ? size : 0, "%s",
                            properties[i].value ? properties[i].value : "");
    return -1;
}

int vadmm_options_apply(const vadmm_options *options, const char *name, const char *call) {
    for (size_t i = 0; call && library_option(name) && i < CALL_COUNT; i++)
        if (strcmp(call, CALLS[i].name) == 0)
            return option_has_effect(options, option_named(name), CALLS[i].use);
    return 0;
}

int vadmm_loss_predicts(const char *loss, vadmm_prediction kind) {
    const LossType *type = loss ? loss_named(loss) : NULL;
    return type && model_predicts(type, kind);
}
