#include "linalg/assistants.h"

#include "base/threads.h"
#include "base/vector.h"
#include "linalg/cholesky.h"

// A rank factors on one thread, so it takes twice as many ranks as the root has threads to gain.
Assistants assistants_create(Team *team, int64_t size, Arena *arena) {
    if (size < LEAST_ASSISTED_SIZE || size > DISTRIBUTED_MAX_SIZE || team->size == 1)
        return (Assistants){0};
    int64_t ranks = min_count(team->size, size / COLUMNS_PER_RANK);
    const Backend *backend = distributed_backend(team);
    if (!backend->factor ||
        team_any(team, team_is_root(team) && ranks < 2 * (int64_t)threads_count()))
        return (Assistants){0};
    int64_t columns = team->rank < ranks ? size / ranks + COLUMN_BLOCK : 0;
    return (Assistants){team, backend, ranks, .own = ARENA_NEW(arena, double, size *columns)};
}

// The root announces each factorisation by its size, and the end by zero.
static int64_t announce(Team *team, int64_t size) {
    team_broadcast(team, &size, sizeof size, TEAM_ROOT);
    return team_has_failed(team) ? 0 : size;
}

static bool factor(Assistants *assistants, int64_t size, double *values, int64_t stride) {
    assistants->factorisations++;
    return assistants->backend->factor(
        assistants->team,
        &(SharedFactor){size, assistants->ranks, values, stride, assistants->own});
}

static bool take_over(void *context, int64_t size, double *values, int64_t stride, bool *definite) {
    Assistants *assistants = context;
    if (size < LEAST_ASSISTED_SIZE || announce(assistants->team, size) == 0)
        return false;
    *definite = factor(assistants, size, values, stride);
    return true;
}

void assistants_begin(Assistants *assistants) {
    if (!assistants->team)
        return;
    if (team_is_root(assistants->team)) {
        cholesky_delegate(take_over, assistants);
        return;
    }
    for (int64_t size = 0; (size = announce(assistants->team, 0)) > 0;)
        factor(assistants, size, NULL, 0);
}

void assistants_end(Assistants *assistants) {
    if (!assistants->team || !team_is_root(assistants->team))
        return;
    cholesky_delegate(NULL, NULL);
    announce(assistants->team, 0);
}
