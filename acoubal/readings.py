"""What was measured at each point in each run: the input of every solver."""

from dataclasses import dataclass

import numpy as np

from acoubal.arrays import Complexes, Floats
from acoubal.weights import Weight, plane_totals


@dataclass(frozen=True)
class Point:
    """A measuring point: a sensor at a speed or in a zone. `unit` says RMS or peak."""

    sensor: str
    zone: str | None = None
    rpm: float | None = None
    unit: str = ""

    @property
    def name(self) -> str:
        """The point as a person would name it, such as `mic, steady, 3300 rpm`."""
        speed = None if self.rpm is None else f"{self.rpm:.0f} rpm"
        return ", ".join(part for part in (self.sensor, self.zone, speed) if part)


@dataclass(frozen=True)
class Run:
    """One run: its name, every weight that was on the rotor, and its files if it has any."""

    name: str
    weights: tuple[Weight, ...] = ()
    files: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Readings:
    """Levels as arrays of shape (runs, points), NaN where a point was not measured in a run.

    `phases_deg` is `None` for amplitude-only readings. `sigmas` is the standard error of each
    amplitude from noise within its run, or `None` when that is unknown.
    """

    runs: tuple[Run, ...]
    points: tuple[Point, ...]
    amplitudes: Floats
    phases_deg: Floats | None = None
    sigmas: Floats | None = None

    @property
    def planes(self) -> int:
        """How many planes carry a weight in some run."""
        return max((weight.plane for run in self.runs for weight in run.weights), default=1)

    @property
    def loads(self) -> Complexes:
        """The total weight on each plane in each run, shape (runs, planes)."""
        return np.array([plane_totals(run.weights, self.planes) for run in self.runs])
