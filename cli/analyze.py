"""`acoubal analyze`."""

from pathlib import Path
from typing import Annotated

import typer

from . import answer, options, output


def analyze(
    sources: Annotated[
        list[Path],
        typer.Argument(
            metavar="JOB|FILE",
            help="A job, a folder of recordings, or recordings in run order, baseline first.",
        ),
    ],
    trial_mass: options.TrialMass = None,
    angles: options.Angles = None,
    fitted: options.Fitted = None,
    channels: options.Channels = None,
    profiles: options.Profiles = None,
    method: options.Method = "auto",
    zone: options.Zone = None,
    rpm: options.Rpm = None,
    blades: options.Blades = None,
    critical_rpm: options.CriticalRpm = None,
    as_json: options.Json = False,
) -> None:
    """Find the correction from recordings.

    \b
    Example:
      acoubal analyze run0.wav run1.wav run2.wav run3.wav --trial-mass 1.6
    """
    from acoubal.pipeline import analysis

    with output.progress() as progress:
        solution = analysis.analyze(
            sources[0] if len(sources) == 1 else sources,
            trial_mass=options.numbers(trial_mass, "--trial-mass"),
            angles=options.numbers(angles, "--angles"),
            fitted=fitted or (),
            channels=options.words(channels),
            profiles=profiles,
            method=method,
            zone=zone,
            rpm=rpm,
            blades=blades,
            critical_rpm=options.numbers(critical_rpm, "--critical-rpm"),
            progress=progress,
        )
    answer.finish(solution, as_json=as_json)
