"""Shaft speed against time, and the stages of a run that it shows."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from acoubal.arrays import Floats

StageKind = Literal["run-up", "steady", "coast-down"]


@dataclass(frozen=True)
class Stage:
    """A stretch in which the speed rises, holds or falls."""

    kind: StageKind
    start_s: float
    end_s: float


@dataclass(frozen=True, eq=False)
class SpeedTrack:
    """Shaft speed at evenly spaced times; NaN where the machine is stopped or cannot be followed.

    `candidates_rpm` lists the top speeds that fit about equally well, the chosen one first. It is
    empty when the choice was clear.
    """

    time_s: Floats = field(repr=False)
    rpm: Floats = field(repr=False)
    stages: tuple[Stage, ...] = ()
    candidates_rpm: tuple[float, ...] = ()

    @property
    def found(self) -> bool:
        """Whether a machine was followed at any time."""
        return bool(np.isfinite(self.rpm).any())
