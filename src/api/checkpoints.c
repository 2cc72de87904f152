#include "api/checkpoints.h"

vadmm_status checkpoints_begin(vadmm_context *context, const Rows *rows,
                               const vadmm_options *options, Use use, Arena *arena,
                               Checkpoint *checkpoint, SnapshotStore *store) {
    *store = (SnapshotStore){0};
    if (!context->checkpoint.path)
        return VADMM_OK;
    *checkpoint = (Checkpoint){.team = &context->team,
                               .path = context->checkpoint.path,
                               .interval = context->checkpoint.interval,
                               .data = fingerprint_rows(&context->team, rows),
                               .options = options_describe(options, use, arena)};
    TRY(team_check_memory(&context->team, arena, &context->error));
    TRY(checkpoint_open(checkpoint, &context->error));
    if (context->checkpoint.callback)
        context->checkpoint.callback(context->checkpoint.user,
                                     checkpoint->resumed ? checkpoint->saved_ranks : 0,
                                     (const char *)checkpoint->log.bytes, checkpoint->log.size);
    context->checkpoint.open = checkpoint;
    *store = checkpoint_store(checkpoint);
    return VADMM_OK;
}

vadmm_status checkpoints_end(vadmm_context *context, Checkpoint *checkpoint, bool interrupted) {
    if (interrupted && context->checkpoint.open)
        checkpoint_ensure(checkpoint, &context->error);
    context->checkpoint.open = NULL;
    checkpoint_close(checkpoint);
    return context->error.status;
}
