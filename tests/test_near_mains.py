"""A steady machine beside the mains frequency, in closed form."""

import numpy as np
import pytest
from jobs import codes, left

from acoubal import Weight
from acoubal.pipeline.analysis import solve_study
from acoubal.pipeline.study import study_recordings
from acoubal.readings import Run
from acoubal.recording import Channel, Recording

TRUE = Weight(20, 240)
RUNS = [Run("baseline"), *(Run(str(angle), (Weight(15, angle),)) for angle in (0, 120, 240))]


def solved(rpm, hum, runs=RUNS, gains=(1, 1, 1, 1)):
    dice, time_s, recordings = np.random.default_rng(1), np.arange(30000) / 2000, []
    for run, gain in zip(runs, gains, strict=True):
        turn = np.exp(1j * (rpm * np.pi / 30 * time_s + dice.uniform(0, 6)))
        once = 0.05 * (sum(weight.vector for weight in run.weights) - TRUE.vector)
        room = hum * np.sin(100 * np.pi * time_s) + 0.003 * dice.standard_normal(len(time_s))
        samples = gain * ((once * turn + 0.2 * turn**2).real + room)
        recordings.append(Recording((Channel(samples, 2000),)))
    return solve_study(study_recordings(runs, recordings))


@pytest.mark.parametrize(
    ("rpm", "hum"), [(1480, 0), (2975, 0), (2940, 0.03), (2960, 0.03), (2960, 0.3)]
)
def test_the_machine_is_not_taken_off_with_the_hum(rpm, hum):
    solution = solved(rpm, hum)
    assert solution.verdict == "ok" and left(solution, TRUE) < 0.02


def test_a_quieter_recording_of_the_check_run_is_no_better_balance():
    solution = solved(2700, 0, [*RUNS, Run("check", (Weight(13, 240),))], (1, 1, 1, 1, 0.25))
    assert "gain-changed" in codes(solution)
    assert solution.check.reduction == pytest.approx(0.65, abs=0.03)
