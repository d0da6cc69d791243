"""From files to a solution in one call."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike

from acoubal.errors import InputError
from acoubal.io.sources import open_job
from acoubal.pipeline.hints import Hints, Progress
from acoubal.pipeline.ppcs import solve_ppcs
from acoubal.pipeline.study import Study, study_job
from acoubal.signal.zones import ZONE_NAMES
from acoubal.solution import Solution

METHODS = ("auto", "ppcs")
Source = str | PathLike[str] | Sequence[str | PathLike[str]]


def analyze(
    source: Source,
    *,
    trial_mass: float | Sequence[float] | None = None,
    angles: Sequence[float] | None = None,
    channels: Sequence[str] | None = None,
    method: str = "auto",
    zone: str | None = None,
    rpm: float | None = None,
    blades: int | None = None,
    critical_rpm: Sequence[float] | None = None,
    progress: Progress | None = None,
) -> Solution:
    """Find the correction from a job folder, a folder of recordings, or files in run order.

    `trial_mass` and `angles` (by default 0, 120 and 240) describe the runs after the baseline; a
    job file has its own. `channels` gives each channel's role. `rpm`, `blades` and `critical_rpm`
    are optional hints. A wrong argument or file raises `InputError`; recordings that support no
    answer give a solution whose verdict is `unusable`.
    """
    method, zone = checked_choices(method, zone)
    hints = Hints(rpm, blades, tuple(critical_rpm or ()))
    job = open_job(source, trial_mass=trial_mass, angles=angles, channels=channels)
    return solve_study(study_job(job, hints, progress), method=method, zone=zone)


def solve_study(study: Study, *, method: str = "auto", zone: str | None = None) -> Solution:
    """Solve measured recordings by one method, in one zone or in all."""
    method, zone = checked_choices(method, zone)
    solution = solve_ppcs(study, zone)
    return replace(solution, runs=study.runs, critical_speeds_rpm=study.critical_speeds_rpm)


def checked_choices(method: str, zone: str | None) -> tuple[str, str | None]:
    """The method and zone in their usual spelling, whatever their letter case."""
    return _one_of(method, METHODS, "method"), zone and _one_of(zone, ZONE_NAMES, "zone")


def _one_of(value: str, choices: Sequence[str], what: str) -> str:
    for choice in choices:
        if value.lower() == choice.lower():
            return choice
    raise InputError(f"There is no {what} {value!r}. Choose from {', '.join(choices)}.")
