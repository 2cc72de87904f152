// Resumes a small job from a checkpoint whose solver state was changed, through the public API.
#ifndef VADMM_TESTS_FUZZ_RESUME_H
#define VADMM_TESTS_FUZZ_RESUME_H

#include "support/fuzz_targets.h"

// The first byte chooses a job. Each further four are an edit of the state that the job saved, so
// seeds stay valid when its layout changes.
FuzzOutcome fuzz_resume(Team *team, const unsigned char *bytes, int64_t size);

#endif
