"""The measurements of the comparison. Each takes one job and returns plain data."""

from collections.abc import Callable
from dataclasses import replace

from job import Job
from solver import Run, median_run
from speed import Bench, Record, speed
from workloads import SINGLE_FITS

GROWTH = (0.3, 3.0)  # times the scale
VARIANT_LIMIT = 6.0  # seconds at scale 1
VARIANTS = {
    "default": [],
    "exact subproblems": ["--inner", "exact"],
    "scalar metric": ["--metric", "scalar"],
}


def grown(job: Job) -> list[Job]:
    scales = [round(job.workload.scale * factor, 6) for factor in GROWTH]
    return [Job(job.race, replace(job.workload, scale=scale)) for scale in scales]


def summary(run: Run) -> Record:
    return {"seconds": run.seconds} | {key: run.result[key] for key in ("iterations", "status")}


def growth(bench: Bench, job: Job) -> Record:
    record = {}
    for name, sized in zip(("small", "large"), grown(job), strict=True):
        run = bench.run(sized, bench.repeats)
        record[name] = summary(run) | {"shape": sized.workload.description["shape"]}
    return record


def inexactness(bench: Bench, job: Job) -> Record:
    limit = ["--time-limit", f"{VARIANT_LIMIT * max(1, job.workload.scale):g}"]
    return {
        name: summary(median_run(bench.binary, [*job.arguments, *flags, *limit], 1))
        for name, flags in VARIANTS.items()
    }


SECTIONS: dict[str, Callable[[Bench, Job], Record]] = {
    "speed": speed,
    "growth": growth,
    "inexactness": inexactness,
}


def covers(section: str, job: Job) -> bool:
    return section == "speed" or job.race.name in [fit.__name__ for fit in SINGLE_FITS]
