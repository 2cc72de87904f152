// Text inside HTML and SVG.
#ifndef VADMM_REPORT_MARKUP_H
#define VADMM_REPORT_MARKUP_H

#include "base/archive.h"

// Appends at most `most` characters, the last an ellipsis if there are more. Control characters and
// bytes that are not UTF-8 become U+FFFD.
void markup_text(Archive *buffer, const char *text, int64_t most);

// How many characters that appends.
int64_t markup_length(const char *text, int64_t most);

#endif
