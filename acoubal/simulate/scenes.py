"""Kinds of machine and room. A seed draws one machine of the kind."""

from dataclasses import dataclass, replace

import numpy as np

Draw = float | tuple[float, float]
"""An exact value, or the range from which each job draws one."""


def draw(value: Draw, rng: np.random.Generator) -> float:
    """One value. It always takes one random number, so fixing a range changes no other draw."""
    low, high = value if isinstance(value, tuple) else (value, value)
    return low + (high - low) * rng.random()


@dataclass(frozen=True)
class Scene:
    """A kind of job. Make variants with `dataclasses.replace`.

    Levels are amplitudes relative to the baseline's 1X at the same sensor: its RMS over the upper
    70% of the speed range if the machine has critical speeds, else its value at top speed. Noise
    is pink, and `_db` is its power in a 1 Hz band at 50 Hz against the power of that 1X.
    """

    name: str = "custom"

    # The machine.
    machine: bool = True
    """False records the room alone."""
    top_rpm: Draw | None = None
    """None puts it just above `modes_hz` if they are given, else at `mains_ratio`."""
    mains_ratio: Draw = (0.9, 1.2)
    """Top speed over mains frequency."""
    modes: int = 3
    """How many critical speeds to draw below top speed."""
    modes_hz: tuple[float, ...] | None = None
    """Exact natural frequencies, in place of drawn ones."""
    damping: Draw = (0.016, 0.032)
    """Fraction of critical damping, drawn for each mode."""
    mode_conflict: float = 0.0
    """How far each mode's own correction lies from the common one, as a fraction of it."""
    steepness: Draw = (2.0, 3.2)
    """Well below resonance, the sound of 1X grows as this power of speed."""
    harmonics: tuple[float, ...] = (0.13, 0.08, 0.04)
    """Levels of 2X, 3X and so on at top speed. No weight changes them."""
    crossing: float = 0.1
    """A 2X force on the modes, as a fraction of the baseline's unbalance force."""
    blades: tuple[int, ...] = ()
    """Blade counts to draw from."""
    blade_pass: Draw = 0.0
    rattle: float = 0.0
    """Level of the comb that a loose part makes while the vibration is near its greatest."""

    # One run.
    lead_in_s: Draw = (1.0, 3.0)
    run_up_s: Draw = (3.2, 5.5)
    steady_s: Draw = (3.5, 6.0)
    coast_s: Draw = (17.0, 24.0)
    tail_s: Draw = (1.5, 3.5)
    starts_running: bool = False
    ends_running: bool = False
    skip_s: float = 0.0
    """Recording starts this long after switch-on, for example in the middle of the run-up."""
    duration_s: float | None = None
    """Exact length. Steady running fills it; if the sweeps alone are longer, the end is cut."""
    steps: tuple[float, ...] = (1.0,)
    """Fractions of top speed, held in turn for equal shares of the steady time."""
    wander: float = 0.001
    """RMS of the slow speed variation under power, as a fraction of speed."""

    # From run to run: standard deviations, as fractions unless the name gives a unit.
    scatter: float = 1.0
    """Scales every kind of scatter; 0 repeats a run exactly but for its noise."""
    speed_scatter: float = 0.003
    coast_scatter: float = 0.04
    gain_scatter: float = 0.004
    placement_scatter_deg: float = 0.3

    # The room.
    room_db: Draw | None = (-49.0, -45.0)
    air_db: Draw | None = None
    """Noise of the machine itself, at top speed."""
    room_swell_db: float = 2.0
    """RMS of the slow variation in the room's level."""
    mains_hz: float | None = None
    """None draws 50 or 60."""
    hum: Draw = 0.0
    motor_hum: Draw = 0.0
    """At twice the mains frequency, only while the motor is powered."""
    neighbour: Draw = 0.0
    neighbour_rpm: Draw = (1300.0, 2700.0)
    knocks_per_minute: float = 0.0
    knock: float = 8.0
    click: float = 1.0
    """Peak of the click at switch-off."""

    # The sensors.
    roll_off_hz: Draw = (4.0, 10.0)
    """Corner of the microphone's second-order high-pass; 0 for none."""
    pulses_per_rev: int = 1
    tacho_droop_s: float = 0.012
    """Time constant of the tacho input's AC coupling; 0 for none."""


_STEADY = Scene(modes=0, starts_running=True, ends_running=True, wander=0.0015, crossing=0.0)

SCENES: dict[str, Scene] = {
    scene.name: scene
    for scene in (
        Scene("lab", gain_scatter=0.002, placement_scatter_deg=0.2),
        Scene(
            "workshop",
            coast_scatter=0.12,
            room_db=(-28.0, -24.5),
            air_db=-35.0,
            hum=(0.3, 0.5),
            motor_hum=(0.4, 0.7),
            neighbour=(0.2, 0.35),
            knocks_per_minute=4.0,
            knock=12.0,
            click=3.0,
        ),
        Scene(
            "phone",
            coast_scatter=0.06,
            blades=(4, 5, 6, 7, 8),
            blade_pass=(1.5, 3.0),
            room_db=(-31.0, -28.0),
            air_db=(-27.5, -24.5),
            hum=(0.15, 0.3),
            motor_hum=(0.15, 0.3),
            knocks_per_minute=3.0,
            click=3.0,
            roll_off_hz=(80.0, 100.0),
        ),
        replace(
            _STEADY,
            name="fan",
            mains_ratio=(0.476, 0.494),
            steady_s=(18.0, 23.0),
            speed_scatter=0.012,
            blades=(3, 4, 5, 6, 7),
            blade_pass=(4.0, 6.0),
            room_db=(-30.0, -27.0),
            air_db=(-27.0, -24.5),
            hum=(0.3, 0.45),
            motor_hum=(0.5, 0.8),
            knocks_per_minute=1.0,
        ),
        replace(
            _STEADY,
            name="propeller",
            top_rpm=(7500.0, 10500.0),
            steady_s=(8.0, 10.0),
            speed_scatter=0.02,
            wander=0.002,
            blades=(2,),
            blade_pass=(6.5, 9.0),
            room_db=-34.0,
            air_db=(-23.0, -20.0),
        ),
        Scene(
            "rigid",
            modes=0,
            crossing=0.0,
            mains_ratio=(0.981, 0.987),
            run_up_s=(1.2, 2.5),
            steady_s=(7.0, 11.0),
            coast_s=(7.0, 12.0),
            speed_scatter=0.002,
            wander=0.0007,
            room_db=(-38.0, -34.0),
            air_db=(-26.0, -23.0),
            hum=(0.3, 0.5),
            motor_hum=(0.35, 0.6),
            knocks_per_minute=2.0,
            click=3.0,
        ),
    )
}
