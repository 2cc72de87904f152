// Reductions whose result every rank gets. MPI only advises that MPI_Allreduce give each the same
// bits, and some releases of MPICH do not. Ranks branch on these results, so a few values go by
// recursive doubling, in which both partners combine the same operands in the same order. Many are
// reduced on the root, which broadcasts them.
#include "base/reduction.h"

#include "base/vector.h"

enum { DOUBLING_TAG = 3 };

typedef union {
    double real;
    int64_t whole;
} Word;

typedef struct {
    int64_t signal;
    Word words[REDUCTION_WORDS];
} Message;

typedef struct {
    const TeamTerms *terms;
    int count;
    int64_t words;
    Message own, other;
} Doubling;

static int64_t words_of(const TeamTerms *terms) {
    return terms->count * (terms->operation == TEAM_SUM_PRECISELY ? 2 : 1);
}

static void add_pairs(int64_t words, const Word *lower, const Word *upper, Word *result) {
    for (int64_t i = 0; i < words; i += 2) {
        DoubleDouble sum = dd_add((DoubleDouble){upper[i].real, upper[i + 1].real},
                                  (DoubleDouble){lower[i].real, lower[i + 1].real});
        result[i].real = sum.high;
        result[i + 1].real = sum.low;
    }
}

static void combine_words(TeamOperation operation, int64_t words, const Word *lower,
                          const Word *upper, Word *result) {
    switch (operation) {
    case TEAM_SUM:
        for (int64_t i = 0; i < words; i++)
            result[i].real = lower[i].real + upper[i].real;
        break;
    case TEAM_MAX: // keeps a NaN
        for (int64_t i = 0; i < words; i++)
            result[i] = upper[i].real > lower[i].real || isnan(upper[i].real) ? upper[i] : lower[i];
        break;
    case TEAM_SUM_PRECISELY:
        add_pairs(words, lower, upper, result);
        break;
    case TEAM_SUM_COUNTS:
        for (int64_t i = 0; i < words; i++)
            result[i].whole = lower[i].whole + upper[i].whole;
        break;
    case TEAM_MAX_COUNTS:
        for (int64_t i = 0; i < words; i++)
            result[i].whole = max_count(lower[i].whole, upper[i].whole);
        break;
    }
}

static void combine(Doubling *work, bool own_is_lower) {
    const Message *lower = own_is_lower ? &work->own : &work->other;
    const Message *upper = own_is_lower ? &work->other : &work->own;
    work->own.signal = min_count(lower->signal, upper->signal);
    int64_t at = 0;
    for (int k = 0; work->own.signal == NO_SIGNAL && k < work->count; k++) {
        combine_words(work->terms[k].operation, words_of(&work->terms[k]), lower->words + at,
                      upper->words + at, work->own.words + at);
        at += words_of(&work->terms[k]);
    }
}

// Either side may be MPI_PROC_NULL. A rank that signals does not know how much the others send.
static void swap(Team *team, Doubling *work, int to, int from) {
    work->other.signal = NO_SIGNAL;
    team->broken |= MPI_Sendrecv(&work->own, (int)(1 + work->words), MPI_INT64_T, to, DOUBLING_TAG,
                                 &work->other, 1 + REDUCTION_WORDS, MPI_INT64_T, from, DOUBLING_TAG,
                                 team->comm, MPI_STATUS_IGNORE) != MPI_SUCCESS;
}

static int largest_power_of_two(int limit) {
    int power = 1;
    while (power <= limit / 2)
        power *= 2;
    return power;
}

// The ranks beyond the largest power of two hand their values to a partner within it.
static const Message *double_recursively(Team *team, Doubling *work) {
    int rank = team->rank;
    int core = largest_power_of_two(team->size);
    if (rank >= core) {
        swap(team, work, rank - core, rank - core);
        return &work->other;
    }
    bool has_outer = rank < team->size - core;
    if (has_outer) {
        swap(team, work, MPI_PROC_NULL, rank + core);
        combine(work, true);
    }
    for (int bit = 1; bit < core; bit *= 2) {
        swap(team, work, rank ^ bit, rank ^ bit);
        combine(work, !(rank & bit));
    }
    if (has_outer)
        swap(team, work, rank + core, MPI_PROC_NULL);
    return &work->own;
}

int64_t reduction_words(const TeamTerms *terms, int count) {
    int64_t words = 0;
    for (int k = 0; k < count; k++)
        words += words_of(&terms[k]);
    return words;
}

int64_t reduction_by_doubling(Team *team, const TeamTerms *terms, int count, int64_t signal) {
    if (team->size == 1)
        return signal;
    Doubling work; // too large to be worth clearing
    work.terms = terms;
    work.count = count;
    work.words = 0;
    work.own.signal = signal;
    for (int k = 0; k < count; work.words += words_of(&terms[k++]))
        if (terms[k].count > 0)
            memcpy(work.own.words + work.words, terms[k].values,
                   (size_t)words_of(&terms[k]) * sizeof(Word));
    const Message *result = double_recursively(team, &work);
    const Word *next = result->words;
    for (int k = 0; result->signal == NO_SIGNAL && k < count; next += words_of(&terms[k++]))
        if (terms[k].count > 0)
            memcpy(terms[k].values, next, (size_t)words_of(&terms[k]) * sizeof(Word));
    return result->signal;
}

void reduction_add_rows(int ranks, int64_t stride, int64_t count, double *rows) {
    int core = largest_power_of_two(ranks);
    for (int rank = core; rank < ranks; rank++)
        vector_add(count, 1, rows + rank * stride, rows + (rank - core) * stride);
    for (int bit = 1; bit < core; bit *= 2)
        for (int rank = 0; rank < core; rank += 2 * bit)
            vector_add(count, 1, rows + (rank + bit) * stride, rows + rank * stride);
}

static void add_precisely(void *from, void *to, int *count, MPI_Datatype *type) {
    (void)type;
    add_pairs(2 * (int64_t)*count, from, to, to);
}

static bool reduce_and_broadcast(Team *team, const TeamTerms *terms, MPI_Datatype type, MPI_Op op) {
    bool root = team_is_root(team);
    int reduced = MPI_Reduce(root ? MPI_IN_PLACE : terms->values, root ? terms->values : NULL,
                             (int)terms->count, type, op, TEAM_ROOT, team->comm);
    int shared = MPI_Bcast(terms->values, (int)terms->count, type, TEAM_ROOT, team->comm);
    return reduced == MPI_SUCCESS && shared == MPI_SUCCESS;
}

// Whole numbers come out alike in any order. The complex type only carries the pairs.
void reduction_of_many(Team *team, const TeamTerms *terms) {
    TeamOperation operation = terms->operation;
    MPI_Op op = operation == TEAM_MAX || operation == TEAM_MAX_COUNTS ? MPI_MAX : MPI_SUM;
    if (operation == TEAM_SUM_COUNTS || operation == TEAM_MAX_COUNTS) {
        team->broken |= MPI_Allreduce(MPI_IN_PLACE, terms->values, (int)terms->count, MPI_INT64_T,
                                      op, team->comm) != MPI_SUCCESS;
    } else if (operation == TEAM_SUM_PRECISELY) {
        MPI_Op_create(add_precisely, 0, &op);
        team->broken |= !reduce_and_broadcast(team, terms, MPI_C_DOUBLE_COMPLEX, op);
        MPI_Op_free(&op);
    } else {
        team->broken |= !reduce_and_broadcast(team, terms, MPI_DOUBLE, op);
    }
}
