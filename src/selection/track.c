#include "selection/track.h"

#include <stdlib.h>

#include "base/vector.h"
#include "linalg/design_many.h"

static SparsePoint take_point(double lambda, int64_t count, Arena *arena) {
    SparsePoint point = {lambda, count, ARENA_NEW(arena, int64_t, count),
                         ARENA_NEW(arena, double, count)};
    point.count = point.coordinates && point.values ? count : 0;
    return point;
}

SparsePoint point_from(const double *z, int64_t size, const int64_t *coordinates, double lambda,
                       Arena *arena) {
    int64_t count = 0;
    for (int64_t k = 0; k < size; k++)
        count += z[k] != 0;
    SparsePoint point = take_point(lambda, count, arena);
    for (int64_t k = 0, filled = 0; filled < point.count; k++) {
        point.coordinates[filled] = coordinates ? coordinates[k] : k;
        point.values[filled] = z[k];
        filled += z[k] != 0;
    }
    return point;
}

SparsePoint point_copy(const SparsePoint *point, Arena *arena) {
    SparsePoint copy = take_point(point->lambda, point->count, arena);
    for (int64_t k = 0; k < copy.count; k++) {
        copy.coordinates[k] = point->coordinates[k];
        copy.values[k] = point->values[k];
    }
    return copy;
}

void point_spread(const SparsePoint *point, int64_t size, const int64_t *coordinates, double *z) {
    for (int64_t k = 0, next = 0; k < size; k++) {
        int64_t coordinate = coordinates ? coordinates[k] : k;
        while (next < point->count && point->coordinates[next] < coordinate)
            next++;
        bool held = next < point->count && point->coordinates[next] == coordinate;
        z[k] = held ? point->values[next] : 0;
    }
}

void track_take_memory(Track *track, Arena *memory) {
    arena_free(&track->memory);
    track->memory = *memory;
    *memory = (Arena){0};
}

// Counts and coordinates are checked when loading, since they decide what is allocated and indexed.
static void archive_list(int64_t **list, int64_t *count, int64_t limit, Arena *memory,
                         Archive *archive) {
    ARCHIVE_VALUE(archive, *count);
    archive->failed |= *count < 0 || *count > limit;
    if (archive->loading) {
        *list = ARENA_NEW(memory, int64_t, archive->failed ? 0 : *count);
        archive->failed |= !*list;
    }
    *count = archive->failed && archive->loading ? 0 : *count;
    ARCHIVE_ARRAY(archive, *list, *count);
    for (int64_t k = 0; !archive->failed && k < *count; k++)
        archive->failed = (*list)[k] < 0 || (*list)[k] >= limit;
}

static void archive_point(SparsePoint *point, int64_t size, Arena *memory, Archive *archive) {
    ARCHIVE_VALUE(archive, point->lambda);
    archive_list(&point->coordinates, &point->count, size, memory, archive);
    if (archive->loading) {
        point->values = ARENA_NEW(memory, double, point->count);
        archive->failed |= !point->values;
    }
    ARCHIVE_ARRAY(archive, point->values, point->count);
}

static void archive_dual(Track *track, Archive *local) {
    ARCHIVE_VALUE(local, track->dual_count);
    if (local->loading) {
        local->failed |= track->dual_count < 0 || track->dual_count > local->size;
        track->dual_count = local->failed ? 0 : track->dual_count;
        track->dual = ARENA_NEW(&track->memory, double, track->dual_count);
        local->failed |= !track->dual;
    }
    ARCHIVE_ARRAY(local, track->dual, track->dual_count);
}

void track_archive(Track *track, int64_t size, int64_t lambda_count, Archive *shared,
                   Archive *local) {
    Forecast *forecast = &track->forecast;
    if (shared->loading) {
        arena_free(&track->memory);
        track->dual = NULL;
        track->dual_count = 0;
    }
    ARCHIVE_VALUE(shared, track->next);
    archive_flag(shared, &track->ended);
    ARCHIVE_VALUE(shared, track->outcome);
    ARCHIVE_VALUE(shared, track->iterations);
    archive_flag(shared, &track->cut_short);
    ARCHIVE_VALUE(shared, track->null);
    ARCHIVE_VALUE(shared, forecast->end);
    archive_flag(shared, &forecast->all);
    ARCHIVE_VALUE(shared, forecast->misses);
    ARCHIVE_VALUE(shared, forecast->margin);
    shared->failed |= track->next < 0 || track->next > lambda_count ||
                      track->outcome > OUTCOME_INTERRUPTED || track->iterations < 0 ||
                      track->iterations > INT32_MAX || forecast->misses < 0 ||
                      forecast->misses > DESIGN_LANES;
    if (track->scores && !shared->failed)
        ARCHIVE_ARRAY(shared, track->scores, track->next);
    archive_point(&track->last, size, &track->memory, shared);
    archive_point(&track->before, size, &track->memory, shared);
    archive_list(&forecast->columns, &forecast->count, size - 1, &track->memory, shared);
    if (local && !(local->loading && local->size == 0))
        archive_dual(track, local);
}
