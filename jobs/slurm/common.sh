# shellcheck shell=bash
# What the job scripts share. sbatch runs a copy of a script from its spool folder, so each one asks
# scontrol where it was submitted from in order to find this file.
#
#   VADMM               the program (default: build/vadmm of this checkout, else from the PATH)
#   VADMM_LAUNCHER      srun or mpirun, with any options (default: srun, with the site's
#                       MpiDefault, or else PMIx where it has it)
#   VADMM_MAX_REQUEUES  how often a job may requeue itself (default: 20)

readonly CHECKPOINTED=75
checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)

program=${VADMM:-$checkout/build/vadmm}
[[ -n ${VADMM:-} || -x $program ]] || program=vadmm

read -ra launcher <<<"${VADMM_LAUNCHER:-srun}"
# A site's own MpiDefault suits its MPI. Without one, Open MPI needs PMIx.
site_mpi=$(scontrol show config | sed -n 's/^MpiDefault *= *//p')
if [[ ${launcher[*]} == srun && -z ${SLURM_MPI_TYPE:-} && $site_mpi =~ ^(none|\(null\)|)$ &&
    $(srun --mpi=list 2>&1) == *pmix* ]]; then
    launcher+=(--mpi=pmix)
fi
# Some versions of srun do not inherit --cpus-per-task from the job. Naming it implies --exact,
# which would keep a step from the rest of a node that the job has whole.
[[ -z ${SLURM_CPUS_PER_TASK:-} ]] || export SRUN_CPUS_PER_TASK=$SLURM_CPUS_PER_TASK

# The plain job number of an array's last task stands for the whole array.
job=$SLURM_JOB_ID
[[ -z ${SLURM_ARRAY_TASK_ID:-} ]] || job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID

# The time-limit warning comes to this shell (--signal=B:...), which passes it to the launcher.
# Sent to the job's steps instead, it would miss the ranks that mpirun starts on its own node.
warned=false
child=
pass_warning_on() {
    warned=true
    [[ -z $child ]] || kill -USR1 "$child" 2>/dev/null || true
}

# Sets `status` to the launcher's exit code. A trapped signal ends a wait early, hence the loop.
launch_and_wait() {
    "${launcher[@]}" "$program" "$@" </dev/null &
    child=$!
    while kill -0 "$child" 2>/dev/null; do
        wait "$child" || true
    done
    status=0
    wait "$child" || status=$?
    child=
}

requeue() {
    if ((${SLURM_RESTART_COUNT:-0} >= ${VADMM_MAX_REQUEUES:-20})); then
        echo "job $job: not requeued again; submit it with --checkpoint $1 to go on" >&2
    else
        echo "job $job: near its time limit, requeueing" >&2
        scontrol requeue "$job"
    fi
    exit "$CHECKPOINTED"
}

# run_resumable STEM COMMAND ARGUMENT...
# Runs vadmm with STEM.json and STEM.checkpoint, unless the arguments name other files. Requeues the
# job on the time-limit warning; otherwise returns vadmm's exit code.
run_resumable() {
    local stem=$1 status=$CHECKPOINTED checkpoint=$1.checkpoint
    shift
    trap pass_warning_on USR1
    # On pre-emption or scancel the ranks get TERM themselves. Stay until they have saved.
    trap : TERM
    [[ " $* " =~ \ (--output[\ =]|-o) ]] || set -- "$@" --output "$stem.json"
    if [[ " $* " =~ \ --checkpoint[\ =]([^ ]*) ]]; then
        checkpoint=${BASH_REMATCH[1]}
    else
        set -- "$@" --checkpoint "$checkpoint"
    fi
    $warned || launch_and_wait "$@"
    # A warning that comes while the launcher is still starting kills it.
    if $warned && ((status == CHECKPOINTED || status > 128)); then
        requeue "$checkpoint"
    fi
    ((status != 0)) || rm -f "$stem.checkpoint"
    return "$status"
}

# run_scaling strong|weak ARGUMENT...
run_scaling() {
    python3 -B "$checkout/jobs/bench/scaling.py" "$1" --binary "$program" \
        --launcher "${launcher[*]}" --max-ranks "$SLURM_NTASKS" --results "vadmm-$1-$job" "${@:2}"
}
