// Builds CSV and JSON text in an Archive. After each call the bytes end in a zero that `size` does
// not count. Running out of memory sets the archive's `failed`, to be checked once at the end.
#ifndef VADMM_IO_TEXT_BUFFER_H
#define VADMM_IO_TEXT_BUFFER_H

#include "base/archive.h"

void buffer_add(Archive *buffer, const char *bytes, int64_t size);
void buffer_text(Archive *buffer, const char *text);
void buffer_print(Archive *buffer, const char *format, ...) __attribute__((format(printf, 2, 3)));

// A CSV field, quoted where needed. Text that a spreadsheet would run as a formula gets a leading
// apostrophe; a plain number such as -1 does not.
void buffer_csv_text(Archive *buffer, const char *text);

// One CSV line of numbers in full precision. NaN is an empty field.
void buffer_csv_row(Archive *buffer, const double *values, int64_t count);

// A JSON string, or null for NULL. Bytes that are not UTF-8 become U+FFFD.
void buffer_json_text(Archive *buffer, const char *text);

// A JSON number, or null for one that is not finite.
void buffer_json_number(Archive *buffer, double value);

// The length of the well-formed sequence that starts with a byte above 127, or 0 (RFC 3629).
int utf8_sequence_length(const unsigned char *at);

vadmm_status buffer_status(const Archive *buffer, Error *error);

#endif
