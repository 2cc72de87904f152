// Linked ahead of the library, these definitions take the place of fast_float's.
#include "io/text/plain_float.c" // NOLINT(bugprone-suspicious-include)
