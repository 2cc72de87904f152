#include "support/scratch.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "support/harness.h"

ScratchFile scratch_file(void) {
    ScratchFile scratch = {.folder = P_tmpdir "/vadmm-test-XXXXXX"};
    if (team_is_root(test_team()))
        assert_non_null(mkdtemp(scratch.folder));
    team_broadcast(test_team(), scratch.folder, sizeof scratch.folder, TEAM_ROOT);
    snprintf(scratch.path, sizeof scratch.path, "%s/file", scratch.folder);
    return scratch;
}

void scratch_file_remove(const ScratchFile *scratch) {
    MPI_Barrier(test_team()->comm);
    if (!team_is_root(test_team()))
        return;
    unlink(scratch->path);
    assert_int_equal(rmdir(scratch->folder), 0);
}
