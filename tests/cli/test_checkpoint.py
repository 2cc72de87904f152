"""A job that is stopped and resumed gives what an unbroken one gives."""

import fcntl
import os
import resource
import select
import shlex
import signal
import subprocess
from pathlib import Path

import pytest
from examples import DIABETES, TIMINGS, load, trace_without_times
from program import command, run

# A short dual step makes a fit take hundreds of iterations.
SLOWLY = ["--metric", "scalar", "--dual-step", 0.04, "--no-polish"]
HUBER = ["--loss", "huber", "--huber-delta", 50, "--standardize"]
JOBS = {
    "fit": ["fit", DIABETES, "--lambda", 1, "--standardize", *SLOWLY],
    "path": ["path", DIABETES, *HUBER, "--folds", 3, "--lambda-count", 20],
    "chosen": ["fit", DIABETES, "--standardize"],
}
SAVING = ["--checkpoint", "state", "--output", "resumed"]


def interrupt(arguments, number, ranks=1, after_rows=30):
    """Signals a job in mid-solve: it cannot run ahead, as its trace goes into a small pipe."""
    os.mkfifo("pipe")
    trace = os.fdopen(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK), "rb", 0)
    fcntl.fcntl(trace, fcntl.F_SETPIPE_SZ, 4096)
    line = command(*arguments, "--quiet", "--trace", "pipe", ranks=ranks)
    with subprocess.Popen(line, stdout=subprocess.DEVNULL) as job, trace:
        assert select.select([trace], [], [], 60)[0]
        os.set_blocking(trace.fileno(), True)
        for _ in range(after_rows):
            assert trace.readline()
        children = Path(f"/proc/{job.pid}/task/{job.pid}/children").read_text().split()
        os.kill(int(children[-1]) if ranks > 1 else job.pid, number)
        trace.read()
        os.remove("pipe")
        return job.wait(60)


@pytest.mark.parametrize(
    ("name", "ranks", "number"),
    [
        ("fit", 1, signal.SIGINT),
        ("fit", 2, signal.SIGUSR1),
        ("path", 3, signal.SIGTERM),
        ("chosen", 1, signal.SIGUSR1),
    ],
)
def test_resuming_gives_the_same_bits(name, ranks, number):
    job = JOBS[name]
    run(*job, "--output", "unbroken", "--trace", "unbroken.csv", ranks=ranks)
    assert interrupt([*job, *SAVING], number, ranks) == 75
    assert not Path("resumed").exists()
    assert "resuming" in run(*job, *SAVING, "--trace", "resumed.csv", ranks=ranks).stderr
    assert load("resumed", TIMINGS) == load("unbroken", TIMINGS)
    assert trace_without_times("resumed.csv") == trace_without_times("unbroken.csv")


@pytest.mark.parametrize(("name", "before", "after"), [("fit", 1, 3), ("path", 2, 1)])
def test_another_rank_count_resumes(name, before, after):
    run(*JOBS[name], "--output", "unbroken")
    assert interrupt([*JOBS[name], *SAVING], signal.SIGUSR1, before) == 75
    assert "resuming" in run(*JOBS[name], *SAVING, ranks=after).stderr
    resumed, unbroken = load("resumed"), load("unbroken")
    assert resumed["status"] == "certified"
    assert resumed["lambda"] == pytest.approx(unbroken["lambda"], rel=1e-6)
    assert resumed["objective"] == pytest.approx(unbroken["objective"], rel=2e-6)
    errors = resumed["errors"]
    assert errors["x"] == pytest.approx(errors["unattributed"] + sum(errors["per_rank"]))
    assert len(set(errors["per_rank"])) == after


def test_a_limit_may_be_raised_and_a_finished_job_run_again():
    run(*JOBS["fit"], "--output", "unbroken")
    run(*JOBS["fit"], *SAVING, "--max-iter", 40, "--time-limit", 1000, expect=3)
    for _ in range(2):
        assert "resuming" in run(*JOBS["fit"], *SAVING).stderr
        assert load("resumed", TIMINGS) == load("unbroken", TIMINGS)


def test_without_a_checkpoint_a_signal_still_leaves_a_model():
    assert interrupt([*JOBS["fit"], "--output", "model"], signal.SIGTERM) == 3
    assert load("model")["status"] == "interrupted"
    assert os.listdir() == ["model"]


def test_a_signal_before_the_solve_is_not_lost():
    os.mkfifo("factors")
    with subprocess.Popen(command(*JOBS["fit"], *SAVING, "--penalty-factors", "factors")) as job:
        with open("factors", "w") as factors:
            job.send_signal(signal.SIGUSR1)
            factors.write("age=2")
        assert job.wait(60) == 75
    assert Path("state").exists()
    run(*JOBS["fit"], *SAVING, "--penalty-factors", "age=2")


def test_a_stranger_s_checkpoint_is_refused_and_left_alone():
    run(*JOBS["fit"], *SAVING, "--max-iter", 40, expect=3)
    good = Path("state").read_bytes()
    Path("other.csv").write_text(DIABETES.read_text().replace("32.1", "32.2", 1))
    for arguments, content, words in [
        (["fit", "other.csv", *JOBS["fit"][2:]], good, "other data"),
        ([*JOBS["fit"], "--lambda", 2], good, "it has lambda=1, and this run has lambda=2"),
        (["path", DIABETES], good, "command=fit"),
        (JOBS["fit"], good[:-1], "damaged"),
        (JOBS["fit"], b"my thesis", "not a vadmm checkpoint"),
    ]:
        Path("state").write_bytes(content)
        message = run(*arguments, *SAVING, expect=1).stderr
        assert "state: " in message
        assert words in message
        assert Path("state").read_bytes() == content


def test_a_failed_save_keeps_the_last_checkpoint():
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(good) // 2,) * 2)

    run(*JOBS["fit"], "--checkpoint", "state", "--max-iter", 40, expect=3)
    good = Path("state").read_bytes()
    flags = [*SAVING, "--checkpoint-interval", 0]
    done = run(*JOBS["fit"], *flags, expect=1, preexec_fn=limit_file_size)
    assert "state: cannot be written" in done.stderr
    assert Path("state").read_bytes() == good
    assert os.listdir() == ["state"]


def test_a_full_disk_keeps_the_last_checkpoint():
    Path("disk").mkdir()
    mounted = ["unshare", "--map-root-user", "--mount", "sh", "-ec"]
    mount = "mount -t tmpfs -o size=256k tmpfs disk"
    if subprocess.run([*mounted, mount], capture_output=True, check=False).returncode:
        pytest.skip("this user may not mount a private file system")
    job = shlex.join(command(*JOBS["fit"], "--checkpoint", "disk/state", "-o", "resumed", ranks=2))
    script = f"""{mount}
        {job} --max-iter 40 || test $? = 3
        cp disk/state good
        cat /dev/zero > disk/filler || true
        {job} --checkpoint-interval 0 2> message || test $? = 1
        cmp disk/state good
        rm disk/filler
        {job}"""
    subprocess.run([*mounted, script], timeout=120, check=True)
    assert "disk/state: cannot be written: No space left" in Path("message").read_text()
    assert load("resumed")["status"] == "certified"
