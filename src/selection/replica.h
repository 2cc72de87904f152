// Small data is copied to every rank, and each rank then follows some views alone. Their z-steps
// and factorisations run side by side, and an iteration needs no other rank. Functions are
// collective.
#ifndef VADMM_SELECTION_REPLICA_H
#define VADMM_SELECTION_REPLICA_H

#include "base/exchange.h"
#include "selection/segment.h"

typedef struct {
    Control *parent; // of all ranks
    Team team;       // this rank alone
    Control control;
    Rows rows;
    Problem problem;
    Split split;
    Folds folds;
    TeamPoll poll;
    Archive log; // of progress, which the other ranks learn of after each wave
    Arena memory;
} Replica;

// It must stay where it is. `shared` are the folds over all ranks.
vadmm_status replica_open(Replica *replica, const Folds *shared, Control *parent, Error *error);

// After each rank has advanced its own views, failing or not: tells every rank what the others
// found. `known_models` is how many the view of all rows had before.
vadmm_status replica_share(Replica *replica, Paths *paths, int64_t known_models, Error *error);

// Accepts one that is zeroed.
void replica_close(Replica *replica);

#endif
