"""What the user may tell about the machine. None of it is required."""

from collections.abc import Callable
from dataclasses import dataclass

from acoubal.errors import InputError
from acoubal.weights import require_positive

Progress = Callable[[str, float], None]
"""Called with what is being done, and the share of the work that is finished."""


@dataclass(frozen=True)
class Hints:
    """The rough top speed, the blades, critical speeds to use as they are, and tacho pulses.

    A tacho is taken to give one pulse a turn unless `pulses_per_rev` or the job says otherwise.
    """

    rpm: float | None = None
    blades: int | None = None
    critical_rpm: tuple[float, ...] = ()
    pulses_per_rev: int | None = None

    def __post_init__(self) -> None:
        if self.rpm is not None:
            require_positive(self.rpm, "speed in rpm")
        if self.blades is not None and self.blades < 1:
            raise InputError(f"The number of blades is {self.blades}. Give 1 or more, or none.")
        if self.pulses_per_rev is not None and self.pulses_per_rev < 1:
            raise InputError(
                f"The tacho's pulses a turn are {self.pulses_per_rev}. Give 1 or more."
            )
        for rpm in self.critical_rpm:
            require_positive(rpm, "critical speed in rpm")
