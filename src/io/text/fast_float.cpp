// The only C++ in the project. It throws nothing and needs no C++ run-time library.
#include <cstring>

#include <fast_float/fast_float.h>

extern "C" const char *number_scan_any(const char *text, const char *end, char point,
                                       double *value) {
    const fast_float::parse_options options(fast_float::chars_format::general, point);
    const auto result = fast_float::from_chars_advanced(text, end, *value, options);
    // A number out of range is not a failure here: it arrives as zero or infinity.
    return result.ec == std::errc::invalid_argument ? nullptr : result.ptr;
}

// The core of the conversion, for digits that the caller has already gathered.
extern "C" bool number_round(uint64_t digits, int64_t exponent, double *value) {
    using Format = fast_float::binary_format<double>;
    const auto rounded = fast_float::compute_float<Format>(exponent, digits);
    const uint64_t bits = rounded.mantissa | static_cast<uint64_t>(rounded.power2)
                                                 << Format::mantissa_explicit_bits();
    std::memcpy(value, &bits, sizeof bits);
    return rounded.power2 >= 0;
}
