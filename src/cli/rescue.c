#include "cli/rescue.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "io/output_file.h"

static bool save_in(Run *run, const vadmm_model *model, const char *folder, char path[PATH_MAX]) {
    static const char SUFFIX[] = ".json";
    int descriptor = -1;
    if (team_is_root(run->team) && folder && folder[0] &&
        snprintf(path, PATH_MAX, "%s/vadmm-model-XXXXXX%s", folder, SUFFIX) < PATH_MAX)
        descriptor = mkstemps(path, sizeof SUFFIX - 1);
    if (descriptor >= 0)
        close(descriptor);
    bool saved = team_any(run->team, descriptor >= 0) &&
                 vadmm_model_save(run->context, model, descriptor >= 0 ? path : "-") == VADMM_OK;
    if (!saved && descriptor >= 0)
        unlink(path);
    return saved;
}

void rescue_save_model(Run *run, const vadmm_model *model, const char *path) {
    if (vadmm_model_save(run->context, model, path) == VADMM_OK ||
        strstr(run->error->message, OUTPUT_KEPT_AS))
        return;
    Error failure = *run->error;
    char host[HOST_NAME_MAX + 1] = "";
    char place[PATH_MAX] = "";
    gethostname(host, sizeof host - 1);
    // SLURM clears a job's temporary folder when the job ends.
    const char *temporary = getenv("TMPDIR") ? getenv("TMPDIR") : "/tmp";
    const char *first = getenv("SLURM_JOB_ID") ? getenv("HOME") : temporary;
    const char *second = getenv("SLURM_JOB_ID") ? temporary : getenv("HOME");
    bool saved = save_in(run, model, first, place) || save_in(run, model, second, place);
    *run->error = saved ? (Error){0} : failure;
    if (saved)
        error_record(run->error, failure.status, "%s. The model " OUTPUT_KEPT_AS " %s on %s",
                     failure.message, place, host);
}
