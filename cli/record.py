"""`acoubal record`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from acoubal.errors import InputError
from acoubal.weights import Weight, require_positive

from . import answer, options, prompts

if TYPE_CHECKING:
    from acoubal.capture.inputs import Wiring
    from acoubal.job import Job


def _device(what: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(
        metavar="DEVICE[:CHANNEL]", help=f"The {what}: part of its name, or its number."
    )
    return option


def record(
    folder: Annotated[Path, typer.Argument(metavar="JOB", help="The job's folder, new or begun.")],
    mic: Annotated[str | None, _device("microphone")] = None,
    accel: Annotated[str | None, _device("accelerometer")] = None,
    tacho: Annotated[str | None, _device("tacho's input")] = None,
    rate: Annotated[
        str | None, typer.Option(metavar="HZ", help="The sample rate, or one for each device.")
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(metavar="S", help="End each take after this long.")
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Record every run with no prompts.")] = False,
    trial_mass: Annotated[
        float | None, typer.Option(metavar="G", help="The trial mass in grams.")
    ] = None,
    angles: options.Angles = None,
    holes: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Evenly spaced holes, the first at 0°.")
    ] = None,
    rotor_mass: Annotated[
        float | None, typer.Option(metavar="KG", help="With --radius, suggests a trial mass.")
    ] = None,
    radius: Annotated[
        float | None, typer.Option(metavar="MM", help="The radius at which weights go.")
    ] = None,
    profile: options.Profiles = None,
    method: options.Method = "auto",
    zone: options.Zone = None,
    rpm: options.Rpm = None,
    blades: options.Blades = None,
    critical_rpm: options.CriticalRpm = None,
    as_json: options.Json = False,
) -> None:
    """Balance a machine step by step, from first run to check run.

    Run it again with the same folder to go on after a break.

    \b
    Example:
      acoubal record my-fan
    """
    from acoubal.capture.inputs import with_wiring
    from acoubal.io.job_file import save_job
    from acoubal.pipeline.analysis import checked_choices
    from acoubal.pipeline.hints import Hints

    from .record_guide import Guide

    method, zone = checked_choices(method, zone)
    hints = Hints(rpm, blades, tuple(options.numbers(critical_rpm, "--critical-rpm") or ()))
    rates_hz = options.numbers(rate, "--rate") or []
    named = {"take length": seconds, "trial mass": trial_mass, "radius": radius}
    for name, value in (
        *named.items(),
        ("rotor mass", rotor_mass),
        *(("rate", r) for r in rates_hz),
    ):
        if value is not None:
            require_positive(value, name)
    job = _with_facts(
        _open(folder),
        rotor={
            "rpm": rpm,
            "blades": blades,
            "critical_rpm": hints.critical_rpm,
            "mass_kg": rotor_mass,
        },
        plane={"radius_mm": radius, "holes": holes},
        trial={"mass": trial_mass, "angles": _angles(options.numbers(angles, "--angles"))},
    )
    if yes and job.trial.mass is None:
        raise InputError("--yes needs the trial mass. Give it in grams, such as --trial-mass 1.6.")
    choices = {r: text for r, text in (("mic", mic), ("accel", accel), ("tacho", tacho)) if text}
    wirings = _wirings(job, choices, rates_hz, ask=not yes)
    job = _with_profiles(with_wiring(job, wirings), wirings, profile)
    save_job(job)
    guide = Guide(job, wirings, seconds=seconds, method=method, zone=zone)
    try:
        solution = guide.run_unattended() if yes else guide.run()
    except KeyboardInterrupt:
        prompts.tell()
        prompts.tell("Stopped. Every finished take is saved; run the same command to go on.")
        raise
    answer.finish(solution, as_json=as_json)


def _open(folder: Path) -> "Job":
    from acoubal.io.job_file import JOB_FILE, load_job
    from acoubal.job import Job

    if folder.name == JOB_FILE:
        folder = folder.parent
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the job's recordings.")
    return load_job(folder) if (folder / JOB_FILE).exists() else Job(folder, folder.resolve().name)


def _angles(angles: list[float] | None) -> tuple[float, ...]:
    wrapped = tuple(Weight(1, angle).angle_deg for angle in angles or ())
    if wrapped and len(set(wrapped)) < 3:
        raise InputError("Give three or more different angles, such as --angles 0,120,240.")
    return wrapped


def _with_facts(job: "Job", **facts: dict[str, object]) -> "Job":
    """The job with what the flags say, and trial angles that suit its holes or blades."""
    from acoubal.balance.trial import trial_angles
    from acoubal.job import Plane

    given = {part: {k: v for k, v in values.items() if v} for part, values in facts.items()}
    rotor = replace(job.rotor, **given["rotor"])  # type: ignore[arg-type]
    planes = job.planes or ((Plane(),) if given["plane"] else ())
    planes = tuple(replace(plane, **given["plane"]) for plane in planes)  # type: ignore[arg-type]
    trial = replace(job.trial, **given["trial"])  # type: ignore[arg-type]
    if not trial.angles:
        trial = replace(trial, angles=trial_angles((planes and planes[0].holes) or rotor.blades))
    return replace(job, rotor=rotor, planes=planes, trial=trial)


def _wirings(
    job: "Job", choices: dict[str, str], rates_hz: list[float], *, ask: bool
) -> "tuple[Wiring, ...]":
    from acoubal.capture.devices import find_input, list_inputs
    from acoubal.capture.inputs import rewire, wire

    if not choices and job.inputs:
        return rewire(job, rates_hz)
    if not choices.keys() & {"mic", "accel"}:
        devices = list_inputs()
        if not devices:
            raise InputError("No input device was found. Plug in a microphone and try again.")
        if not ask and len(devices) > 1:
            raise InputError(
                "There are several inputs. Name one with --mic or --accel; 'acoubal devices' "
                "lists them."
            )
        choices = {"mic": "1", **choices}
        if len(devices) > 1:
            prompts.tell("Inputs:")
            for number, device in enumerate(devices, start=1):
                prompts.tell(f"{device.name} ({device.host_api})", lead=f"{number:3}  ")
            choices["mic"] = prompts.ask_for(
                "Which one is the microphone? Type its number or part of its name.",
                lambda text: str(devices.index(find_input(text or "?")) + 1),
            )
    return wire(choices, rates_hz)


def _with_profiles(job: "Job", wirings: "tuple[Wiring, ...]", names: list[str] | None) -> "Job":
    """Copy each device's calibration into the job, so that the folder stands alone."""
    from acoubal.io.profiles import load_profile, profile_for_device, save_profile

    if names and len(names) != len(wirings):
        raise InputError("Give one --profile for each device, with - for one that has none.")
    if job.profiles and not names:
        return job
    files = []
    for wiring, name in zip(wirings, names or [""] * len(wirings), strict=True):
        found = (
            load_profile(name) if name and name != "-" else profile_for_device(wiring.device.name)
        )
        if found and found.unit != "V" and found.role not in wiring.roles:
            raise InputError(
                f"{wiring.device.name!r} is calibrated as the {found.role}. Name it with "
                f"--{found.role}."
            )
        file = f"calibration/{wiring.label}.toml" if found else ""
        number = 1
        while found and (job.folder / file).exists() and load_profile(job.folder / file) != found:
            number += 1
            file = f"calibration/{wiring.label}-{number}.toml"
        if found and not (job.folder / file).exists():
            save_profile(found, job.folder / file)
        files.append(file)
    return replace(job, profiles=tuple(files) if any(files) else ())
