// The target's values under the multinomial loss, rising. Under any other loss the list is empty.
#ifndef VADMM_PROBLEM_CLASS_LIST_H
#define VADMM_PROBLEM_CLASS_LIST_H

#include <stdint.h>

enum { MOST_CLASSES = 1000 };

typedef struct {
    int64_t count;
    const double *values;
} ClassList;

// How many vectors of coefficients a model has.
static inline int64_t class_list_vectors(const ClassList *list) {
    return list->count > 0 ? list->count : 1;
}

// How many classes come before the value.
static inline int64_t class_list_place(const ClassList *list, double value) {
    int64_t low = 0;
    for (int64_t high = list->count; low < high;) {
        int64_t middle = low + (high - low) / 2;
        if (list->values[middle] < value)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

// -1 for a value that is no class.
static inline int64_t class_list_find(const ClassList *list, double value) {
    int64_t place = class_list_place(list, value);
    return place < list->count && list->values[place] == value ? place : -1;
}

#endif
