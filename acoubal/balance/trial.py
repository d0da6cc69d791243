"""Choosing a trial mass and its places."""

import math

GRAVITY = 9.80665
# The usual field rule: a trial mass pulls with about a tenth of the rotor's weight.
TRIAL_FORCE_SHARE = 0.1
# Several times the rule is worth a warning, well before the rotor would lift in its bearings.
HEAVY_FORCE_SHARE = 0.5


def centrifugal_force_n(mass_g: float, radius_mm: float, rpm: float) -> float:
    """The force with which a mass pulls at a radius and speed."""
    return mass_g * radius_mm * 1e-6 * (rpm * math.tau / 60) ** 2


def suggested_trial_mass_g(rotor_kg: float, radius_mm: float, rpm: float) -> float:
    """A trial mass that is felt, and that the bearings can carry."""
    return TRIAL_FORCE_SHARE * rotor_kg * GRAVITY / centrifugal_force_n(1, radius_mm, rpm)


def trial_angles(places: int | None) -> tuple[float, ...]:
    """Three angles as near to 0°, 120° and 240° as evenly spaced holes or blades allow."""
    if places is None or places < 3:
        return (0.0, 120.0, 240.0)
    return tuple(round(third * places / 3) * 360 / places for third in range(3))
