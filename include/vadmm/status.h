/* Status codes of libvadmm. */
#ifndef VADMM_STATUS_H
#define VADMM_STATUS_H

/* The one list of codes: name, value, text. Values never change. */
#define VADMM_STATUS_LIST(X)                                                                       \
    X(VADMM_OK, 0, "success")                                                                      \
    X(VADMM_ERROR_INPUT, 1, "the data cannot be used")                                             \
    X(VADMM_ERROR_USAGE, 2, "an option or argument is not valid")                                  \
    X(VADMM_ERROR_MEMORY, 3, "not enough memory")                                                  \
    X(VADMM_ERROR_FILE, 4, "a file cannot be read or written")                                     \
    X(VADMM_ERROR_NUMERICAL, 5, "the computation left the range of double precision")              \
    X(VADMM_ERROR_MPI, 6, "an MPI call failed")                                                    \
    X(VADMM_ERROR_CALLBACK, 7, "a callback reported a failure")

#define VADMM_STATUS_ENUMERATOR(name, value, text) name = (value),
typedef enum { VADMM_STATUS_LIST(VADMM_STATUS_ENUMERATOR) } vadmm_status;
#undef VADMM_STATUS_ENUMERATOR

/* Marks the symbols that the shared library exports. */
#define VADMM_API __attribute__((visibility("default")))

#endif
