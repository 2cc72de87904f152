#include "io/table/notation.h"

#include "io/text/amount.h"

typedef struct {
    int64_t commas, points;
} DecimalMarks;

// Counts the numbers, or else the amounts, that show a decimal mark.
static DecimalMarks count_decimal_marks(const SampledTable *sampled, bool in_amounts) {
    char separator = sampled->sample.separator;
    DecimalMarks marks = {0};
    for (int64_t i = 0; i < sampled->count; i++)
        for (int64_t j = 0; j < sampled->rows[i].count; j++) {
            Field cell = sampled->rows[i].fields[j];
            double value = 0;
            bool by_point = in_amounts && amount_read(cell, PLAIN_NOTATION, &value) != NO_MARK;
            cell = in_amounts ? amount_digits(cell) : cell;
            marks.commas += !by_point && cell_shows_decimal_comma(cell, separator);
            marks.points += memchr(cell.begin, '.', (size_t)field_length(cell)) &&
                            cell_read(cell, PLAIN_NOTATION, &value) == CELL_NUMBER &&
                            !(separator == ';' && cell_may_group_by_points(cell));
        }
    return marks;
}

Notation find_notation(const Reader *reader, const SampledTable *sampled, bool *assumed) {
    char separator = sampled->sample.separator;
    DecimalMarks marks = count_decimal_marks(sampled, false);
    if (marks.commas + marks.points == 0)
        marks = count_decimal_marks(sampled, true);
    int64_t commas = marks.commas;
    int64_t points = marks.points;
    const Schema *schema = reader->options->schema;
    char chosen = reader->choices.point;
    if (!chosen && schema && schema->separator == separator &&
        (schema->point == ',' ? points : commas) == 0)
        chosen = schema->point;
    *assumed = !chosen && commas + points == 0;
    return (Notation){(char)(chosen            ? chosen
                             : commas > points ? ','
                                               : '.'),
                      chosen, reader->choices.missing};
}
