#include "io/array/array.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/vector.h"
#include "io/text/label.h"

void array_join_name(const char *group, const char *member, char name[ARRAY_NAME_SIZE]) {
    snprintf(name, ARRAY_NAME_SIZE, "%.400s%s%.100s", group, member && *group ? "/" : "",
             member ? member : "");
}

vadmm_status array_open(Container *container, const char *group, const char *member, Array *array) {
    *array = (Array){.reader = container->reader, .file = container->file, .shape = {1, 1, 1}};
    array_join_name(group, member, array->name);
    if (!container->methods->is_array(container, array->name))
        return array_refuse(array, "there is no such array");
    return container->methods->open_array(container, array);
}

void array_close(Array *array) {
    if (array->methods)
        array->methods->close(array);
    array->methods = NULL;
}

vadmm_status array_refuse(const Array *array, const char *format, ...) {
    char cause[ERROR_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    return FAIL(array->reader->error, VADMM_ERROR_INPUT, "%s%s%s: %s",
                array->reader->sources[array->file].path, array->name[0] ? ", " : "",
                excerpt_of_text(array->name).text, cause);
}

vadmm_status array_read_values(Array *array, int64_t first, int64_t count, void *room,
                               double *values) {
    bool direct = item_is_value(array->type, VALUES_DOUBLE);
    TRY(array->methods->read(array, first, count, direct ? values : room));
    if (!direct)
        items_convert(array->type, room, count, values);
    return VADMM_OK;
}

double array_window_move(ArrayWindow *window, int64_t index) {
    Array *array = window->array;
    window->first = index - index % WINDOW_ITEMS;
    window->count = min_count(WINDOW_ITEMS, array_items(array) - window->first);
    if (array->reader->error->status == VADMM_OK &&
        array_read_values(array, window->first, window->count, window->room, window->values) ==
            VADMM_OK)
        return window->values[index - window->first];
    window->count = 0;
    return NAN;
}
