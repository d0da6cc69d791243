"""`acoubal split`."""

from typing import Annotated

import typer

from acoubal.errors import InputError
from acoubal.weights import Weight

from . import fitting, options, output


def split(
    target: Annotated[
        str,
        typer.Argument(
            metavar="MASS@ANGLE",
            help="The correction in grams, or in g·mm if the kit has radii and you give none.",
        ),
    ],
    holes: fitting.Holes = None,
    hole_angles: fitting.HoleAngles = None,
    offset: fitting.Offset = None,
    blocked: fitting.Blocked = None,
    kit: fitting.Kit = None,
    occupied: fitting.Occupied = None,
    max_holes: fitting.MaxHoles = None,
    tolerance: fitting.Tolerance = None,
    remove: fitting.Remove = False,
    trial_radius: fitting.TrialRadius = None,
    radius: fitting.Radius = None,
    as_json: options.Json = False,
) -> None:
    """Put a correction onto holes or blades.

    \b
    Examples:
      acoubal split 20.9@145 --holes 10
      acoubal split 20.9@145 --holes 10 --kit grams --blocked 5
    """
    weight = Weight.parse(target)
    if holes is None and hole_angles is None and not (remove or (radius and trial_radius)):
        raise InputError("The holes are missing. Give --holes N, or --hole-angles 0,90,200.")
    from acoubal.pipeline.fitting import load_kit
    from acoubal.solution import Correction

    weights = None if kit is None else load_kit(kit)
    says_grams = "g" in target.lower().replace("∠", "@").partition("@")[0]
    has_radii = any(row.radius_mm for row in weights or ())
    wanted = fitting.build(
        holes=holes,
        hole_angles=hole_angles,
        offset=offset,
        blocked=blocked,
        kit=weights,
        occupied=occupied,
        max_holes=max_holes,
        tolerance=tolerance,
        remove=remove,
        trial_radius=radius if trial_radius is None else trial_radius,
        radius=radius,
        unbalance=has_radii and not (says_grams or radius or trial_radius),
        planes=1,
    )
    fits = fitting.plan([Correction(weight.mass, weight.angle_deg)], wanted)
    if as_json:
        output.emit(fitting.merged({"verdict": "ok", "warnings": [], "unit": fits[0].unit}, fits))
    else:
        fitting.show(fits)
