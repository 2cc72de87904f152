#include "linalg/row_feed.h"

#include "base/vector.h"

void row_feed_next(RowFeed *feed, int64_t count, double *to, int64_t stride, double *scratch) {
    int64_t available = min_count(count, feed->rows - feed->next);
    for (int64_t top = 0; top < available; top += FEED_ROWS) {
        int64_t rows = min_count(FEED_ROWS, available - top);
        feed->source(feed->context, feed->next + top, rows, scratch);
        for (int64_t j = 0; j < feed->columns; j++)
            for (int64_t i = 0; i < rows; i++)
                to[j * stride + top + i] = scratch[i * feed->columns + j];
    }
    for (int64_t j = 0; j < feed->columns; j++)
        vector_fill(count - available, 0, to + j * stride + available);
    feed->next += available;
}

int64_t row_feed_panel(Team *team, const RowFeed *feed, int64_t triangle_rows) {
    const int64_t cached_values = INT64_C(1) << 17;
    const int64_t fewest = 256;
    int64_t most = max_count(feed->rows, 1);
    team_max_counts(team, &most, 1);
    return min_count(most,
                     max_count(max_count(fewest, triangle_rows), cached_values / feed->columns));
}
