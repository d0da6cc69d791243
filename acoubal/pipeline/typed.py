"""Corrections from levels that were read off a meter and typed in."""

from collections.abc import Sequence

import numpy as np

from acoubal.balance.circles import solve_circles
from acoubal.errors import InputError
from acoubal.readings import Point, Readings, Run
from acoubal.solution import Solution
from acoubal.weights import Weight, require_positive


def four_run(
    baseline: float,
    trials: Sequence[float],
    *,
    trial_mass: float,
    angles: Sequence[float] | None = None,
) -> Solution:
    """The correction from a baseline level and three or more levels with the trial mass fitted.

    Levels are amplitudes in any one linear unit. `angles` gives the trial mass's place in each
    trial, in degrees; by default the places are evenly spaced from 0°.
    """
    require_positive(trial_mass, "trial mass")
    require_positive(baseline, "baseline level")
    if len(trials) < 3:
        raise InputError(
            f"Three or more trial levels are needed after the baseline, not {len(trials)}. "
            "Measure with the trial mass at three places, such as 0, 120 and 240 degrees."
        )
    if angles is None:
        angles = [360 * index / len(trials) for index in range(len(trials))]
    if len(angles) != len(trials):
        raise InputError(
            f"The number of angles ({len(angles)}) is not the number of trial levels "
            f"({len(trials)}). Give one angle for each level after the baseline."
        )
    levels = np.array([baseline, *trials], dtype=float)
    if np.isnan(levels).any():
        raise InputError("A trial level is not a number. Give the level measured in every run.")
    runs = [Run("baseline")] + [
        Run(f"trial {number}", (Weight(trial_mass, angle),))
        for number, angle in enumerate(angles, start=1)
    ]
    return solve_circles(Readings(tuple(runs), (Point("level"),), levels[:, None]))
