// The only C++ in the project. It throws nothing and needs no C++ run-time library.
#include <fast_float/fast_float.h>

extern "C" const char *number_scan_any(const char *text, const char *end, char point,
                                       double *value) {
    const fast_float::parse_options options(fast_float::chars_format::general, point);
    const auto result = fast_float::from_chars_advanced(text, end, *value, options);
    // A number out of range is not a failure here: it arrives as zero or infinity.
    return result.ec == std::errc::invalid_argument ? nullptr : result.ptr;
}
