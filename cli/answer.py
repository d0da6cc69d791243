"""A solution as a person reads it: the answer first, the next step last."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import typer

from acoubal.weights import Weight, wrap_deg

from . import fitting, output

if TYPE_CHECKING:
    from acoubal.pipeline.fitting import Fitting, PlaneFit
    from acoubal.readings import Run
    from acoubal.solution import Check, Notice, Residual, Solution

    from .reporting import Page

LISTED_POINTS = 12
_DIRECTIONS = {
    "as-trials": "the way the trial mass was moved",
    "against-rotation": "against the direction of rotation",
    "with-rotation": "in the direction of rotation",
}
_VERDICTS = {
    "ok": "ok",
    "caution": "caution. Read the warnings before fitting anything.",
    "unusable": "unusable",
}
NOMINAL = "(typical of the model, not measured)"


def amount(value: float) -> str:
    """Three significant figures or more, with no exponent at everyday sizes."""
    if not 1e-6 <= value < 1e9:
        return f"{value:.3g}"
    return f"{value:.{max(0, 2 - math.floor(math.log10(value)))}f}"


def place(weight: Weight) -> str:
    """A weight in words, such as `2.40 g at 299°`."""
    return f"{amount(weight.mass)} g at {wrap_deg(weight.angle_deg, 0):.0f}°"


def places(weights: Sequence[Weight]) -> str:
    """Weights in words, naming their planes if there are several."""
    several = len({weight.plane for weight in weights}) > 1
    return " and ".join(place(w) + (f" on plane {w.plane}" if several else "") for w in weights)


def speeds(speeds_rpm: Sequence[float]) -> str:
    """A list of speeds in words."""
    return ", ".join(f"{rpm:.0f}" for rpm in speeds_rpm) + " rpm" if speeds_rpm else "none found"


def show_notices(notices: Sequence[Notice], runs: Sequence[Run] = ()) -> None:
    """Print each warning with its code, and the run it concerns."""
    for notice in notices:
        kind = "Note" if notice.severity == "note" else "Warning"
        run = f", {runs[notice.run].name}" if notice.run is not None and runs else ""
        output.say(f"{kind} ({notice.code}{run}): {notice.message}", lead="- ")


def show_solution(solution: Solution, fits: Sequence[PlaneFit] = ()) -> None:
    """Print the answer, the verdict and the evidence."""
    if solution.corrections:
        if solution.check:
            output.say(_check_sentence(solution.check), bold=True)
            output.say(f"In all, the rotor needs {places(solution.corrections)}.")
        elif moved := [fit for fit in fits if fit.remove or fit.radius_mm != fit.trial_radius_mm]:
            verb = "Remove" if moved[0].remove else "Add"
            goals = places([fit.correction for fit in fits])
            radius = f" at a radius of {moved[0].radius_mm:g} mm" if moved[0].radius_mm else ""
            radius = radius if len({fit.radius_mm for fit in fits}) == 1 else ""
            output.say(f"{verb} {goals}{radius}, with the trial mass taken off.", bold=True)
        else:
            output.say(
                f"Add {places(solution.corrections)}, with the trial mass taken off.", bold=True
            )
        output.say(f"Measure the angle from the zero mark, {_DIRECTIONS[solution.angles]}.")
        if solution.combined:
            output.say(
                "The weights that were on in every run stay on. Or take those off too, and fit "
                f"{places(solution.combined)} in all."
            )
        if any(fit.arrangement or fit.radius_mm != fit.trial_radius_mm for fit in fits):
            output.say()
            fitting.show(fits)
    else:
        output.say("These measurements support no correction. Fit nothing yet.", bold=True)
    output.say()
    doubted = any(notice.severity == "caution" for fit in fits for notice in fit.warnings)
    output.say(_VERDICTS["caution" if doubted else solution.verdict], lead="Verdict: ")
    show_notices(solution.warnings, solution.runs)
    for weight in solution.corrections:
        if weight.radius95 is not None:
            output.say(
                f"the true mass to add is within {amount(weight.radius95)} g of {place(weight)}, "
                "95 times in 100.",
                lead="Uncertainty: ",
            )
    if solution.predicted_reduction is not None and not solution.check:
        share = min(solution.predicted_reduction, 0.99)
        output.say(f"about {share:.0%} less once-per-turn vibration", lead="Expected: ")
    conflict = any(notice.code == "modes-disagree" for notice in solution.warnings)
    if solution.residuals and (
        conflict or (solution.method != "tracked" and len(solution.residuals) > 1)
    ):
        output.table(_residual_rows(solution.residuals))
    if solution.misfit is not None:
        output.say(f"{solution.misfit:.1%} of the baseline level", lead="Misfit: ")
    if solution.critical_speeds_rpm:
        output.say(speeds(solution.critical_speeds_rpm), lead="Critical speeds: ")
    zone = f", zone {solution.zone}" if solution.zone else ""
    output.say(solution.method + zone, lead="Method: ")
    if solution.runs:
        output.say()
        output.say("Runs:")
        output.table(_run_rows(solution))
    for velocity in solution.velocities:
        during = "at steady speed" if velocity.during == "steady" else "while running"
        nominal = ", by a nominal calibration" if velocity.nominal else ""
        output.say()
        output.say(f"Velocity at {velocity.sensor}, 10 to 1000 Hz, {during}{nominal}:")
        output.table(
            [
                [run.name, "not measured" if level is None else f"{amount(level)} mm/s RMS"]
                for run, level in zip(solution.runs, velocity.rms_mm_s, strict=True)
            ]
        )


def finish(
    solution: Solution,
    *,
    as_json: bool,
    wanted: Fitting | None = None,
    page: Page | None = None,
    result: dict[str, Any] | None = None,
) -> None:
    """Print a command's solution in the form asked for, and exit with 3 if it has no answer.

    `result` is the JSON object, when it holds more than the solution.
    """
    fits = fitting.plan(solution.corrections, wanted)
    if not as_json:
        show_solution(solution, fits)
    if page:
        page.write(solution, fits)
    report = page.path if page else None
    if as_json:
        result = (result or solution.to_dict()) | {"report": report and str(report)}
        output.emit(fitting.merged(result, fits) if wanted else result)
    else:
        output.say()
        if report:
            output.say(str(report), lead="Report: ")
        output.say(_next_step(solution), lead="Next: ")
    exit_if_unusable(solution)


def exit_if_unusable(solution: Solution) -> None:
    """End the command with exit code 3 if the measurements support no answer."""
    if solution.verdict == "unusable":
        raise typer.Exit(output.EXIT_UNUSABLE)


def _check_sentence(check: Check) -> str:
    change = (
        f"{min(check.reduction, 0.99):.0%} less"
        if check.reduction > 0
        else f"{-check.reduction:.0%} more"
    )
    trim = (
        f"To trim it, leave the weights on and add {places(check.trims)}."
        if check.worth_trimming
        else "What is left is too small to measure, so no trim is needed."
    )
    return f"The check run shows {change} once-per-turn vibration. {trim}"


def _residual_rows(residuals: Sequence[Residual]) -> list[list[str]]:
    """The loudest points, in their own order."""
    shown = sorted(residuals, key=lambda residual: -residual.before)[:LISTED_POINTS]
    rows = [
        [
            r.point.name,
            amount(r.before),
            amount(r.after if r.after > 1e-9 * r.before else 0),
            r.point.unit,
        ]
        for r in residuals
        if r in shown
    ]
    more = (
        [[f"and {len(residuals) - len(rows)} more", "", "", ""]]
        if len(rows) < len(residuals)
        else []
    )
    return [["Point", "Before", "After", ""], *rows, *more]


def _run_rows(solution: Solution) -> list[list[str]]:
    readings = solution.readings
    several = any(weight.plane > 1 for run in solution.runs for weight in run.weights)
    rows = []
    for index, run in enumerate(solution.runs):
        weights = " + ".join(
            f"{w.mass:g} g at {w.angle_deg:g}°" + (f" on plane {w.plane}" if several else "")
            for w in run.weights
        )
        source = ", ".join(run.files)
        if not source and readings is not None and len(readings.points) == 1:
            source = "level " + ", ".join(f"{level:g}" for level in readings.amplitudes[index])
        rows.append([run.name, weights or "no weight", source])
    return rows


def _next_step(solution: Solution) -> str:
    if not solution.corrections:
        return "do what the warnings say, then run this command again."
    if solution.check:
        if solution.check.worth_trimming:
            return "switch off, fix the trim firmly at the same radius, and make another check run."
        return "make the weights permanent. The job is done."
    return (
        "switch off, take the trial mass off, and fix the correction firmly. "
        "Keep to the trial mass's radius unless another is given above. Then make a check run, "
        "to see that the vibration has dropped."
    )
