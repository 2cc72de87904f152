#include "io/table/header.h"

#include "base/vector.h"
#include "io/text/amount.h"

enum { FEWEST_ROWS_TO_COMPARE = 4 };

// A header may be one field short, as R writes it above row names.
static bool fits(const Sample *sample, const SampleRow *row) {
    bool short_header = row->count == sample->width - 1 && (row->count > 1 || row->fields->quoted);
    return (short_header || row->count >= sample->width) && row->extent <= sample->usual_count;
}

static bool is_mostly_filled(const Sample *sample, const SampleRow *row) {
    return fits(sample, row) && (2 * row->filled > sample->width ||
                                 (sample->width == 2 && (row->extent == 2 || row->fields->quoted)));
}

// A row of the wrong length counts too: it must be reported, never skipped as a title.
static bool looks_like_data(const Sample *sample, const SampleRow *row) {
    double value = 0;
    bool starts_with_number = sample_cell(sample_field(row, 0), &value) == CELL_NUMBER;
    return (row->numbers > 0 && is_mostly_filled(sample, row)) || row->words == 0 ||
           (starts_with_number && row->numbers >= row->words);
}

static bool is_remark(const SampleRow *row) {
    Field first = sample_field(row, 0);
    return field_length(first) > 0 && !first.quoted && strchr("#%/", *first.begin);
}

static bool is_unit(Field cell) {
    static const char *const UNITS[] = {"-",  "m",   "cm",  "mm",   "km",    "g",
                                        "kg", "mg",  "s",   "ms",   "min",   "h",
                                        "hz", "usd", "eur", "days", "years", "unit"};
    for (size_t i = 0; i < sizeof UNITS / sizeof *UNITS; i++)
        if (field_is(cell, UNITS[i]))
            return true;
    for (const char *text = cell.begin; text < cell.end; text++)
        if (*text && strchr("([%/$\xb0", *text))
            return true;
    return false;
}

// A word for every column, above columns of numbers, and nothing that suggests units.
static bool holds_only_names(const Sample *sample, const SampleRow *row) {
    for (int64_t j = 0; j < row->extent; j++)
        if (is_unit(row->fields[j]) || (j > 0 && same_text(row->fields[j], row->fields[j - 1])))
            return false;
    return row->words == sample->width && row[1].numbers > 0;
}

// The fullest row before `end`, or -1. Of equals the first wins, so that a row of units below the
// names is reported; but a blank line, a comment sign or a row of names marks the first as a title.
static int64_t fullest_row(const Sample *sample, int64_t end) {
    int64_t best = -1;
    int64_t most = 0;
    for (int64_t i = 0; i < end; i++) {
        const SampleRow *row = &sample->rows[i];
        int64_t filled = min_count(row->filled, sample->width - 1);
        if (!is_mostly_filled(sample, row) || (best >= 0 && filled < most))
            continue;
        if (best < 0 || filled > most || row->after_blank || is_remark(&sample->rows[best]) ||
            (i + 1 == end && holds_only_names(sample, row)))
            best = i;
        most = filled;
    }
    return best;
}

int64_t header_find_start(const Sample *sample) {
    if (sample->names_below_notes)
        return sample->names_below_notes;
    int64_t data = 0;
    while (data < sample->count && !looks_like_data(sample, &sample->rows[data]))
        data++;
    bool all_text = data == sample->count;
    int64_t start = all_text ? -1 : fullest_row(sample, data);
    for (int64_t i = 0; i < data && start < 0; i++) {
        const SampleRow *row = &sample->rows[i];
        if (all_text ? is_mostly_filled(sample, row)
                     : row->count == sample->usual_count && row->numbers > 0)
            start = i;
    }
    return start >= 0 ? start : all_text ? 0 : data;
}

// How the cells of the first row compare with those below them.
typedef struct {
    int64_t words_over_numbers;
    int64_t fresh_words, repeated_words; // over text
    int64_t quoted_over_bare;            // numbers
    int64_t whole_over_fractions, whole_over_only_fractions;
    int64_t years, years_over_years, years_over_near; // the last: over some number of their size
    bool rising, falling, consecutive;                // the row's numbers
    double first_number;
} Evidence;

typedef struct {
    int64_t kinds[CELL_TEXT + 1];
    int64_t fractions, years, near_years;
    bool repeated, quoted;
} Below;

static bool is_bare_whole(Field cell) {
    for (const char *text = cell.begin; text < cell.end; text++)
        if (*text < '0' || *text > '9')
            return false;
    return field_length(cell) > 0;
}

static bool is_year(Field cell, double value) {
    return is_bare_whole(cell) && value >= 1700 && value <= 2200;
}

static bool is_amount(Field cell) {
    double value = 0;
    Field digits = amount_digits(cell);
    return field_length(digits) < field_length(cell) && sample_cell(digits, &value) == CELL_NUMBER;
}

static Below look_below(const Sample *sample, int64_t start, int64_t column) {
    Field top = sample->rows[start].fields[column];
    bool top_is_amount = is_amount(top);
    Below below = {0};
    for (int64_t i = start + 1; i < sample->count; i++) {
        Field cell = sample_field(&sample->rows[i], column);
        double value = 0;
        CellKind kind = sample_cell(top_is_amount ? cell : amount_digits(cell), &value);
        below.kinds[kind]++;
        below.fractions += kind == CELL_NUMBER && value != floor(value);
        below.years += is_year(cell, value);
        below.near_years += value >= 1000 && value <= 4000;
        below.repeated |= same_text(cell, top) || (top_is_amount && is_amount(cell));
        below.quoted |= cell.quoted;
    }
    return below;
}

static void weigh_column(const Sample *sample, int64_t start, int64_t column, Evidence *evidence) {
    Field top = sample->rows[start].fields[column];
    Below below = look_below(sample, start, column);
    int64_t numbers = below.kinds[CELL_NUMBER];
    double value = 0;
    CellKind kind = sample_cell(top, &value);
    if (kind == CELL_TEXT)
        ++*(numbers > below.kinds[CELL_TEXT] ? &evidence->words_over_numbers
            : below.repeated                 ? &evidence->repeated_words
                                             : &evidence->fresh_words);
    if (kind != CELL_NUMBER)
        return;
    evidence->quoted_over_bare += top.quoted && !below.quoted && numbers > 0;
    evidence->whole_over_fractions += 2 * below.fractions > numbers;
    evidence->whole_over_only_fractions += is_bare_whole(top) &&
                                           numbers >= FEWEST_ROWS_TO_COMPARE &&
                                           4 * below.fractions >= 3 * numbers;
    evidence->years += is_year(top, value) && numbers > 0;
    evidence->years_over_years += is_year(top, value) && 2 * below.years > numbers;
    evidence->years_over_near += is_year(top, value) && below.near_years > 0;
}

static Evidence gather_evidence(const Sample *sample, int64_t start) {
    const SampleRow *row = &sample->rows[start];
    Evidence evidence = {.rising = true, .falling = true, .consecutive = true, .first_number = NAN};
    double previous = NAN;
    for (int64_t column = 0; column < row->count; column++) {
        double value = 0;
        weigh_column(sample, start, column, &evidence);
        Field cell = row->fields[column];
        if (sample_cell(cell, &value) != CELL_NUMBER)
            continue;
        evidence.first_number = isnan(previous) ? value : evidence.first_number;
        evidence.rising &= !(value <= previous);
        evidence.falling &= !(value >= previous);
        evidence.consecutive &= (isnan(previous) || value == previous + 1) && is_bare_whole(cell);
        previous = value;
    }
    return evidence;
}

// People name columns by years, doses and the like. HEADER_NO where nothing suggests that.
static HeaderChoice judge_series(const SampleRow *row, const Evidence *evidence) {
    if (evidence->repeated_words > 0)
        return HEADER_NO;
    bool ordered = evidence->rising || evidence->falling;
    if (evidence->years == row->numbers && evidence->years_over_years == 0) {
        if (evidence->years_over_near == 0)
            return ordered && row->numbers >= 2 && row->filled >= 3 ? HEADER_YES : HEADER_UNKNOWN;
        return ordered && row->numbers >= 2 ? HEADER_UNKNOWN : HEADER_NO;
    }
    bool unlike_below = evidence->whole_over_only_fractions == row->numbers;
    return unlike_below && evidence->rising && row->numbers >= 2 && row->filled >= 3
               ? HEADER_UNKNOWN
               : HEADER_NO;
}

// pandas names columns 0, 1, 2 unless told otherwise; and consecutive years may stand above years.
static HeaderChoice judge_numbers(const SampleRow *row, const Evidence *evidence) {
    bool counts = evidence->consecutive && evidence->first_number == 0;
    bool years = evidence->consecutive && fabs(evidence->first_number - 2000) <= 200;
    bool unlike_below = 2 * evidence->whole_over_fractions > row->numbers;
    if (!(counts || years) || evidence->repeated_words > 0)
        return HEADER_NO;
    if (!field_length(row->fields[0]) && row->filled == row->extent - 1)
        return HEADER_YES;
    if (row->numbers >= 4)
        return unlike_below ? HEADER_YES : HEADER_UNKNOWN;
    bool doubtful = row->numbers == 3 ? unlike_below || years : unlike_below && row->words == 0;
    return row->numbers > 1 && doubtful ? HEADER_UNKNOWN : HEADER_NO;
}

HeaderChoice header_judge(const Sample *sample, int64_t start) {
    const SampleRow *row = &sample->rows[start];
    Evidence evidence = gather_evidence(sample, start);
    if (row->numbers == 0) {
        bool like_below = evidence.words_over_numbers == 0 &&
                          evidence.repeated_words >= max_count(evidence.fresh_words - 1, 1);
        return row->words == 0 || like_below ? HEADER_NO : HEADER_YES;
    }
    if (evidence.quoted_over_bare == row->numbers)
        return HEADER_YES;
    HeaderChoice series = judge_series(row, &evidence);
    if (series == HEADER_YES)
        return HEADER_YES;
    if (evidence.words_over_numbers == 0) {
        HeaderChoice counting = judge_numbers(row, &evidence);
        return counting == HEADER_NO ? series : counting;
    }
    // Names that are numbers, such as wavelengths, rise; a stray word in a row of data is alone.
    bool names = evidence.words_over_numbers > row->numbers ||
                 (evidence.rising && row->numbers >= 8) ||
                 (evidence.consecutive && row->numbers >= 3);
    return names ? HEADER_YES : HEADER_UNKNOWN;
}
