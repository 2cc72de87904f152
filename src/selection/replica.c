#include "selection/replica.h"

#include "base/vector.h"
#include "problem/create.h"
#include "problem/gather.h"
#include "selection/snapshot.h"

static bool log_progress(void *context, const Progress *progress) {
    Replica *replica = context;
    Progress copy = *progress;
    ARCHIVE_VALUE(&replica->log, copy);
    return false;
}

// The time limit needs no vote, as every rank has a clock.
static bool wants_interrupt(const Replica *replica) {
    double votes[CONTROL_VOTES];
    control_vote(replica->parent, votes);
    return replica->parent->stop_requested = votes[1] > 0;
}

static bool is_interrupted(void *context) {
    Replica *replica = context;
    return team_poll(&replica->poll, wants_interrupt(replica));
}

static vadmm_status create_alone(Replica *replica, const Folds *shared, Error *error) {
    const FitSettings *settings = shared->settings;
    Arena *memory = &replica->memory;
    TRY(team_create(MPI_COMM_SELF, &replica->team, error));
    FitCallbacks callbacks = {log_progress, is_interrupted, .context = replica};
    replica->control = control_start(&replica->team, settings, &callbacks);
    replica->control.start = replica->parent->start;
    TRY(problem_create(&replica->team, &replica->rows, settings, memory, &replica->problem, error));
    TRY(split_create(&replica->problem, &replica->rows, settings, true, memory, &replica->split,
                     error));
    replica->folds =
        (Folds){&replica->problem, &replica->rows, settings, &replica->split, .learns = true};
    TRY(folds_open(&replica->folds, memory, error));
    replica->problem.stop = (StopTest){control_wants_halt, &replica->control};
    return VADMM_OK;
}

vadmm_status replica_open(Replica *replica, const Folds *shared, Control *parent, Error *error) {
    *replica = (Replica){.parent = parent, .poll = {.team = parent->team}};
    Rows own = *shared->rows;
    own.features = shared->whole->given.matrix;
    TRY(rows_gather(parent->team, &own, &replica->memory, &replica->rows, error));
    create_alone(replica, shared, error);
    replica->control.progress = parent->progress;
    parent->record.replicated = true;
    return team_agree(parent->team, error);
}

// What one rank has found. A message is loaded by all, and its sender passes over its own tracks.
static void archive_tracks(Replica *replica, Paths *paths, int rank, int64_t known_models,
                           Archive *archive) {
    int64_t size = replica->problem.design.size;
    for (int64_t fold = rank; fold <= replica->split.folds; fold += replica->parent->team->size)
        track_archive(&paths->tracks[fold], size, paths->grid.count, archive, NULL);
    for (int64_t k = known_models; rank == 0 && !archive->failed && k < paths->tracks[0].next; k++)
        snapshot_archive_model(&paths->models[k], size - 1, paths->results, archive);
}

typedef struct {
    Tally tally;
    bool has_plan, closed, metric_refused, screened, spanned;
    Plan plan;
    Halt halt;
    int64_t log_size, size; // in bytes: of the log that follows, and of the whole message
} Heading;

static void write_message(Replica *replica, Paths *paths, int64_t known_models, Archive *message) {
    Control *control = &replica->control;
    const SolveRecord *record = &control->record;
    Heading heading = {control->tally,         record->has_plan, record->closed,
                       record->metric_refused, record->screened, record->spanned,
                       record->plan,           control->halt,    .log_size = replica->log.size};
    ARCHIVE_VALUE(message, heading);
    archive_bytes(message, replica->log.bytes, replica->log.size);
    notes_archive(paths->notes, message);
    archive_tracks(replica, paths, replica->parent->team->rank, known_models, message);
    message->failed |= replica->log.failed;
    if (!message->failed)
        memcpy(message->bytes + offsetof(Heading, size), &message->size, sizeof message->size);
    archive_start_saving(&replica->log);
}

static void add_tally(Control *parent, const Heading *heading) {
    parent->tally.x_error += heading->tally.x_error;
    parent->tally.z_error += heading->tally.z_error;
    parent->tally.iterations += heading->tally.iterations;
    parent->halt = heading->halt > parent->halt ? heading->halt : parent->halt;
    parent->record.metric_refused |= heading->metric_refused;
    parent->record.spanned |= heading->spanned;
    parent->record.screened |= heading->screened;
    if (heading->tally.polish != POLISH_NONE)
        parent->tally.polish = heading->tally.polish;
    if (heading->tally.iterations == 0)
        return;
    parent->tally.metric = heading->tally.metric;
    parent->tally.iteration_collectives = 0;
    parent->record.has_plan = heading->has_plan;
    parent->record.closed = heading->closed;
    parent->record.plan = heading->plan;
}

static void read_message(Replica *replica, Paths *paths, int rank, int64_t known_models,
                         Archive *messages) {
    Control *parent = replica->parent;
    int64_t start = messages->position;
    Heading heading = {0};
    ARCHIVE_VALUE(messages, heading);
    add_tally(parent, &heading);
    for (int64_t done = 0; done < heading.log_size; done += (int64_t)sizeof(Progress)) {
        Progress progress = {0};
        ARCHIVE_VALUE(messages, progress);
        if (parent->callbacks.progress)
            parent->stop_requested |=
                parent->callbacks.progress(parent->callbacks.context, &progress);
    }
    notes_archive(paths->notes, messages);
    if (rank != parent->team->rank)
        archive_tracks(replica, paths, rank, known_models, messages);
    messages->position = start + heading.size;
}

static void hand_over_own_work(Replica *replica) {
    Control *own = &replica->control;
    replica->parent->own_x_error += own->own_x_error;
    own->own_x_error = 0;
    own->tally = (Tally){.metric = own->tally.metric};
    for (int phase = 0; phase < PHASE_COUNT; phase++)
        replica->parent->record.seconds[phase] += own->record.seconds[phase];
    vector_fill(PHASE_COUNT, 0, own->record.seconds);
}

static vadmm_status exchange_messages(Replica *replica, Paths *paths, int64_t known_models,
                                      Archive *message, Arena *arena, Error *error) {
    Team *team = replica->parent->team;
    write_message(replica, paths, known_models, message);
    hand_over_own_work(replica);
    if (message->failed)
        error_record(error, VADMM_ERROR_MEMORY, "out of memory for the results of a fold");
    Received all;
    TRY(team_all_gather(team, message->bytes, message->size, 1, arena, &all, error));
    Archive messages = {.bytes = all.items, .size = all.count, .loading = true};
    for (int rank = 0; rank < team->size && !messages.failed; rank++)
        read_message(replica, paths, rank, known_models, &messages);
    if (messages.failed)
        error_record(error, VADMM_ERROR_MEMORY, "out of memory for the results of a fold");
    return team_agree(team, error);
}

vadmm_status replica_share(Replica *replica, Paths *paths, int64_t known_models, Error *error) {
    while (team_poll_finish(&replica->poll, wants_interrupt(replica) || error->status != VADMM_OK))
        continue;
    TRY(team_agree(replica->parent->team, error));
    Archive message = {0};
    Arena arena = {0};
    vadmm_status status = exchange_messages(replica, paths, known_models, &message, &arena, error);
    archive_free(&message);
    arena_free(&arena);
    return status;
}

void replica_close(Replica *replica) {
    folds_close(&replica->folds);
    team_destroy(&replica->team);
    archive_free(&replica->log);
    arena_free(&replica->memory);
}
