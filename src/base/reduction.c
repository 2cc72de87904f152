// Reductions whose result every rank gets. MPI only advises that MPI_Allreduce give each the same
// bits, and some releases of MPICH do not. Ranks branch on these results, so a few values go by
// recursive doubling, in which all partners combine the same operands in the same order. Many are
// reduced on the root, which broadcasts them.
#include "base/reduction.h"

#include "base/vector.h"

enum { DOUBLING_TAG = 3, TREE_TAG = 5, PARTNERS = 3 };
enum { TREE_RANKS = 8, TREE_SEGMENT = 8192, MOST_TREE_SEGMENTS = 8 };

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
    Message own, others[PARTNERS];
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

static void combine(const Doubling *work, Message *into, const Message *other, bool into_is_lower) {
    const Message *lower = into_is_lower ? into : other;
    const Message *upper = into_is_lower ? other : into;
    into->signal = min_count(lower->signal, upper->signal);
    int64_t at = 0;
    for (int k = 0; into->signal == NO_SIGNAL && k < work->count; k++) {
        combine_words(work->terms[k].operation, words_of(&work->terms[k]), lower->words + at,
                      upper->words + at, into->words + at);
        at += words_of(&work->terms[k]);
    }
}

// Either side may be MPI_PROC_NULL. A rank that signals does not know how much the others send.
static void swap(Team *team, Doubling *work, int to, int from) {
    work->others->signal = NO_SIGNAL;
    team->broken |= MPI_Sendrecv(&work->own, (int)(1 + work->words), MPI_INT64_T, to, DOUBLING_TAG,
                                 work->others, 1 + REDUCTION_WORDS, MPI_INT64_T, from, DOUBLING_TAG,
                                 team->comm, MPI_STATUS_IGNORE) != MPI_SUCCESS;
}

// Two steps of doubling for the latency of one, with the same sums.
static void double_twice(Team *team, Doubling *work, int bit) {
    MPI_Request requests[2 * PARTNERS];
    for (int k = 0; k < PARTNERS; k++) {
        int partner = team->rank ^ (k + 1) * bit;
        work->others[k].signal = NO_SIGNAL;
        requests[k] = requests[PARTNERS + k] = MPI_REQUEST_NULL;
        team->broken |= MPI_Irecv(&work->others[k], 1 + REDUCTION_WORDS, MPI_INT64_T, partner,
                                  DOUBLING_TAG, team->comm, &requests[k]) != MPI_SUCCESS;
        team->broken |= MPI_Isend(&work->own, (int)(1 + work->words), MPI_INT64_T, partner,
                                  DOUBLING_TAG, team->comm, &requests[PARTNERS + k]) != MPI_SUCCESS;
    }
    MPI_Status statuses[2 * PARTNERS];
    team->broken |= MPI_Waitall(2 * PARTNERS, requests, statuses) != MPI_SUCCESS;
    combine(work, &work->own, &work->others[0], !(team->rank & bit));
    combine(work, &work->others[1], &work->others[2], !(team->rank & bit));
    combine(work, &work->own, &work->others[1], !(team->rank & 2 * bit));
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
        return work->others;
    }
    bool has_outer = rank < team->size - core;
    if (has_outer) {
        swap(team, work, MPI_PROC_NULL, rank + core);
        combine(work, &work->own, work->others, true);
    }
    int bit = 1;
    for (; bit <= core / 4; bit *= 4)
        double_twice(team, work, bit);
    if (bit < core) {
        swap(team, work, rank ^ bit, rank ^ bit);
        combine(work, &work->own, work->others, !(rank & bit));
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

_Static_assert(TEAM_ROOT == 0, "the binomial tree is rooted there");

static __attribute__((noinline)) void add_up_tree(Team *team, double *values, int count) {
    double sum[TREE_SEGMENT];
    double received[TREE_SEGMENT];
    vector_copy(count, values, sum);
    int64_t bit = 1;
    for (; !(team->rank & bit) && bit < team->size; bit *= 2) {
        if (team->rank + bit >= team->size)
            continue;
        team->broken |= MPI_Recv(received, count, MPI_DOUBLE, (int)(team->rank + bit), TREE_TAG,
                                 team->comm, MPI_STATUS_IGNORE) != MPI_SUCCESS;
        vector_add(count, 1, received, sum);
    }
    if (team_is_root(team))
        vector_copy(count, sum, values);
    else
        team->broken |= MPI_Send(sum, count, MPI_DOUBLE, (int)(team->rank - bit), TREE_TAG,
                                 team->comm) != MPI_SUCCESS;
}

// Some MPIs cut a sum of middling length into segments of 1 KB, each of which costs a latency.
void reduction_to_root(Team *team, double *values, int64_t count) {
    bool root = team_is_root(team);
    if (team->size >= TREE_RANKS && count > 128 &&
        count <= (int64_t)MOST_TREE_SEGMENTS * TREE_SEGMENT) {
        for (int64_t done = 0; done < count; done += TREE_SEGMENT)
            add_up_tree(team, values + done, (int)min_count(TREE_SEGMENT, count - done));
        return;
    }
    team->broken |= MPI_Reduce(root ? MPI_IN_PLACE : values, root ? values : NULL, (int)count,
                               MPI_DOUBLE, MPI_SUM, TEAM_ROOT, team->comm) != MPI_SUCCESS;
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
    } else if (operation == TEAM_SUM) {
        reduction_to_root(team, terms->values, terms->count);
        team->broken |= MPI_Bcast(terms->values, (int)terms->count, MPI_DOUBLE, TEAM_ROOT,
                                  team->comm) != MPI_SUCCESS;
    } else {
        team->broken |= !reduce_and_broadcast(team, terms, MPI_DOUBLE, op);
    }
}
