// A status with its message. Functions that can fail take an Error last and return its status.
#ifndef VADMM_BASE_ERROR_H
#define VADMM_BASE_ERROR_H

#include "vadmm/status.h"

enum { ERROR_MESSAGE_SIZE = 1024 };

typedef struct {
    vadmm_status status;
    char message[ERROR_MESSAGE_SIZE];
} Error;

// The first failure is kept: what follows it is usually a consequence.
void error_record(Error *error, vadmm_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

// Records a failure and evaluates to its status: `return FAIL(error, VADMM_ERROR_INPUT, ...)`.
// A message names the place, the cause and the remedy, and ends without a newline.
#define FAIL(error, status, ...) (error_record(error, status, __VA_ARGS__), (status))

// Returns from the calling function when the call fails.
#define TRY(call)                                                                                  \
    do {                                                                                           \
        vadmm_status try_status = (call);                                                          \
        if (try_status != VADMM_OK)                                                                \
            return try_status;                                                                     \
    } while (0)

#endif
