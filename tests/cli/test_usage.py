"""Help, mistakes on the command line, and the documents made from the option table."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from examples import DIABETES, exit_codes
from program import fit, run


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["fit", "--help"], 0, "Usage: vadmm fit"),
        (["fit", DIABETES, "--lambda", "-1"], 2, "at least 0"),
        (["fit", "absent.csv"], 1, "absent.csv"),
        (["fit", DIABETES, "--lambda", "1", "--max-iter", "0"], 3, "raise --max-iter"),
    ],
)
def test_all_ranks_exit_alike_and_speak_once(arguments, code, words):
    codes, done = exit_codes(*arguments)
    assert codes == [code] * 3
    assert (done.stderr if code else done.stdout).count(words) == 1


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "name a command"),
        ("fitt x", "'fitt' is not a command"),
        ("fit", "needs DATA"),
        ("predict model.json", "needs MODEL DATA"),
        ("generate x", "did not expect 'x'"),
        ("fit x --lamda 1", "did you mean --lambda?"),
        ("fit x -lambda 1", "did you mean --lambda?"),
        ("fit x --lambda", "--lambda needs a value"),
        ("fit x -o", "--output needs a value"),
        ("fit x --quiet=1", "--quiet takes no value"),
        ("fit x --loss cubic", "one of squared,"),
        ("fit x --rows 3", "not an option of fit"),
        ("path x --lambda 1", "use --lambdas"),
        ("path x --penalty none", "needs a penalty"),
        ("fit x --penalty scad --concavity 2", "above 2"),
    ],
)
def test_a_mistake_is_named_before_any_file_is_read(line, words):
    done = run(*line.split(), expect=2)
    assert words in done.stderr
    assert done.stdout == ""


def test_a_run_without_a_launcher_shares_no_folder_with_others():
    Path("file").touch()
    run("--version", env=os.environ | {"TMPDIR": str(Path("file").absolute())})


def test_other_spellings_are_accepted():
    arguments = ["--penalty=ElasticNet", "--l1_ratio", "1", "--lambda=1e1", "--max-iter", "1e3"]
    model = fit(".", *arguments, "--ignore", "age", DIABETES, "--ignore", "sex")
    assert (model["penalty"], model["lambda"], model["features"][0]) == ("elastic-net", 10, "bmi")
    assert fit(".", DIABETES, "--penalty", "none", "--lambda", "0")["status"] == "certified"


def test_each_command_has_help_with_examples_that_parse():
    commands = re.findall(r"^  vadmm (\w+)|^  mpirun .* vadmm (\w+)", run("--help").stdout, re.M)
    assert len(commands) >= 4
    for name in map("".join, commands):
        text = run(name, "--help").stdout
        listed = set(re.findall(r"^  (?:-\w, )?(--[\w-]+)", text, re.M))
        examples = text.split("Examples:\n")[1].split("\n\n")[0]
        assert listed >= set(re.findall(r"--[\w-]+", examples)) != set()


@pytest.mark.skipif(not shutil.which("groff"), reason="groff is not installed")
def test_the_man_page_is_valid():
    page = run("--man-page").stdout
    done = subprocess.run(
        ["groff", "-man", "-ww", "-Tascii", "-P-c", "-P-b", "-P-u"],
        input=page,
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stderr == ""
    assert "--huber-delta X" in done.stdout


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("pre", ["predict"]),
        ("fit x --hub", ["--huber-delta"]),
        ("predict x --hub", []),
        ("fit --loss h", ["huber", "hinge"]),
    ],
)
def test_bash_completes(line, expected):
    Path("completion").write_text(run("--bash-completion").stdout)
    script = f"source ./completion; COMP_WORDS=(vadmm {line}); COMP_CWORD={len(line.split())}; "
    script += '_vadmm; echo "${COMPREPLY[@]}"'
    assert subprocess.check_output(["bash", "-c", script], text=True).split() == expected


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two cores")
@pytest.mark.parametrize(
    ("ranks", "cores", "flags", "variables", "expected"),
    [
        (1, 2, [], {}, [2]),
        (1, 1, [], {}, [1]),
        (2, 2, [], {}, [1, 1]),
        (2, 2, ["--dedicated-root"], {}, [1, 2]),
        (2, 2, [], {"OPENBLAS_NUM_THREADS": "2"}, [2, 2]),
        (1, 2, [], {"SLURM_CPUS_PER_TASK": "1"}, [1]),
    ],
)
def test_ranks_share_the_cores(ranks, cores, flags, variables, expected):
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    inherited = {k: v for k, v in os.environ.items() if not re.match("SLURM_|.*_NUM_THREADS", k)}
    model = fit(
        ".",
        *[DIABETES, "--lambda", 1, *flags],
        ranks=ranks,
        env=inherited | variables,
        preexec_fn=lambda: os.sched_setaffinity(0, allowed),
    )
    assert [rank["threads"] for rank in model["per_rank"]] == expected
