"""Any number of planes, with or without phase: corrections, residuals and warnings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from acoubal.arrays import Complexes, Floats, Ints
from acoubal.balance import advice
from acoubal.balance.modelling import fit_model, vectors_of
from acoubal.balance.reuse import coefficients_of, model_from
from acoubal.balance.solvers import Objective, best_weights, least_squares
from acoubal.errors import InputError
from acoubal.influence import Influence, Model
from acoubal.readings import Readings
from acoubal.solution import Check, Correction, Notice, Residual, Severity, Solution
from acoubal.weights import Weight, plane_totals, require_positive, wrap_deg

# The change that a trial made, over the initial vibration. Field practice asks for 30%.
WEAK_EFFECT, NO_EFFECT = 0.15, 0.02
# A plane adds nothing when under this share of its effect is beyond what the others can do
# (Darlow's significance factor).
LEAST_INDEPENDENCE = 0.2
# Angles were counted the other way round if that fits this many times better.
MIRROR_RATIO = 4.0
# Corrections that leave more than this share of the vibration are not what the user hopes for.
POOR_RESULT = 0.6


@dataclass(frozen=True)
class Settings:
    """How to solve. `max_mass` is one cap or one for each plane, and `point_weights` multiply
    the residuals. `phase` is the convention of the readings, and `with_rotation` that of the
    angles. With `coefficients`, one run is enough. `runout` subtracts the slow-roll reading of a
    proximity probe from recordings.
    """

    objective: Objective = "least-squares"
    max_mass: tuple[float, ...] = ()
    point_weights: tuple[float, ...] = ()
    drop_planes: tuple[int, ...] = ()
    phase: Literal["lag", "lead"] = "lag"
    with_rotation: bool = False
    coefficients: Influence | None = None
    runout: bool = False

    def __post_init__(self) -> None:
        if self.objective not in ("least-squares", "minmax"):
            raise InputError(
                f"There is no objective {self.objective!r}. Use least-squares or minmax."
            )
        if self.phase not in ("lag", "lead"):
            raise InputError(f"There is no phase convention {self.phase!r}. Use lag or lead.")
        for mass in self.max_mass:
            require_positive(mass, "cap on mass")
        if self.point_weights and not (
            0 <= min(self.point_weights) <= sum(self.point_weights) < np.inf
            and any(self.point_weights)
        ):
            raise InputError("Point weights must be finite, not negative, and not all zero.")

    @property
    def shapes_the_answer(self) -> bool:
        """Whether more is asked than plain least squares on every plane and point."""
        return (
            bool(self.max_mass or self.point_weights or self.drop_planes)
            or self.objective != "least-squares"
        )


def solve_planes(readings: Readings, settings: Settings) -> Solution:
    """Fit the linear model to the readings, and find the best weights for it."""
    phased = readings.phases_deg is not None
    solution = Solution("phased" if phased else "four-run", runs=readings.runs, readings=readings)
    model, with_rotation, notices = _modelled(readings, settings)
    if model is None:
        return replace(solution, warnings=(_too_few_runs(readings.planes, phased),))
    planes = model.influence.shape[1]
    used = _used_planes(planes, settings.drop_planes)
    weights = _point_weights(model, readings, settings.point_weights)
    initial, influence = model.initial * weights, (model.influence * weights[:, None])[:, used]
    caps = _per_plane(settings.max_mass, planes)
    found, radii = np.zeros(planes, complex), np.zeros(planes)
    found[used] = best_weights(
        initial, influence, settings.objective, None if caps is None else caps[used]
    )

    # Every draw is solved by least squares, whose spread stands for that of any objective.
    draws = model.draws * weights[:, None]
    answers = least_squares(draws[:, :, 0], draws[:, :, 1:][:, :, used])
    spread = np.quantile(np.abs(answers - least_squares(initial, influence)), 0.95, axis=0)
    missed = draws[:, :, 0] + (draws[:, :, 1:][:, :, used] @ answers[..., None])[..., 0]
    radii[used] = spread * _excess(model, initial, influence, missed)
    before = float(np.linalg.norm(initial)) or 1.0
    left = float(np.linalg.norm(draws[:, :, 0] + draws[:, :, 1:] @ found, axis=1).mean() / before)

    if settings.coefficients is None:
        effects = np.linalg.norm(influence, axis=0) * np.abs(readings.loads).max(axis=0)[used]
        notices += _weak_trials(effects / before, used, readings)
    notices += _coinciding(influence, used)
    notices += _judged(model, found, radii, left, quiet=bool(notices))
    if caps is not None and (np.abs(found) > 0.999 * caps).any():
        notices.append(Notice("capped", "The cap on mass limits this answer.", severity="note"))
    sign = -1 if with_rotation != (settings.phase == "lead") else 1
    after = model.initial + model.influence @ found
    residuals = tuple(
        Residual(
            point,
            abs(a),
            abs(b),
            *(wrap_deg(sign * np.angle(v, deg=True)) if phased else None for v in (a, b)),
        )
        for point, a, b in zip(model.points, model.initial, after, strict=True)
    )
    corrections = tuple(Correction.of(found[k], float(radii[k]), k + 1) for k in range(planes))
    return replace(
        solution,
        corrections=corrections,
        warnings=tuple(notices),
        misfit=model.misfit,
        residuals=residuals,
        predicted_reduction=max(0.0, 1 - left),
        check=_check(readings, model, weights, corrections),
        angles=("with-rotation" if with_rotation else "against-rotation")
        if phased
        else "as-trials",
        coefficients=coefficients_of(model, with_rotation=with_rotation) if phased else None,
    )


def with_combined(solution: Solution) -> Solution:
    """The solution with the single weights that replace its corrections and those already on."""
    if not solution.corrections or solution.readings is None or not solution.readings.fixed:
        return solution
    totals = plane_totals(
        (*solution.readings.fixed, *solution.corrections), len(solution.corrections)
    )
    return replace(
        solution, combined=tuple(Weight.from_vector(v, k + 1) for k, v in enumerate(totals))
    )


def _modelled(readings: Readings, settings: Settings) -> tuple[Model | None, bool, list[Notice]]:
    """The model, and whether the user's angles run with the rotation."""
    lead, with_rotation = settings.phase == "lead", settings.with_rotation
    if readings.phases_deg is None:
        if settings.coefficients:
            raise InputError("Saved coefficients need readings with phase. Use a tacho.")
        return fit_model(readings), False, []
    if saved := settings.coefficients:
        if saved.with_rotation != with_rotation:
            saved = replace(
                saved, coefficients=saved.coefficients.conj(), with_rotation=with_rotation
            )
        return model_from(readings, saved, mirrored=lead != with_rotation), with_rotation, []
    model = fit_model(readings, mirrored=lead != with_rotation)
    if model and model.misfit and model.misfit > advice.POOR_SCATTER:
        other = fit_model(readings, mirrored=lead == with_rotation)
        if other and other.misfit is not None and other.misfit * MIRROR_RATIO < model.misfit:
            message = (
                "The runs fit only if angles or phases are counted the other way round, so they "
                "were. Count the answer's angle the way the trial mass was moved, and check "
                "--angles-with-rotation and --phase."
            )
            return other, not with_rotation, [Notice("angle-direction", message)]
    return model, with_rotation, []


def _too_few_runs(planes: int, phased: bool) -> Notice:
    need = (
        "one trial run" if phased else "three trial runs, with the mass at three different angles,"
    )
    message = (
        f"The runs do not tell what a weight does on {'each plane' if planes > 1 else 'the rotor'}. "
        f"It takes a baseline and {need} for each plane, all at the same speeds."
    )
    return Notice("too-few-runs", message, severity="unusable")


def _used_planes(planes: int, dropped: Sequence[int]) -> Ints:
    used = np.array([plane for plane in range(planes) if plane + 1 not in dropped], int)
    if not len(used) or not all(1 <= plane <= planes for plane in dropped):
        raise InputError(f"Drop only planes from 1 to {planes}, and leave at least one.")
    return used


def _per_plane(values: Sequence[float], planes: int) -> Floats | None:
    if len(values) not in (0, 1, planes):
        raise InputError(f"{len(values)} caps on mass were given. Give one, or one for each plane.")
    return np.broadcast_to(values, planes) if values else None


def _point_weights(model: Model, readings: Readings, given: Sequence[float]) -> Floats:
    weights = np.ones(len(model.points)) if model.noise is None else 1 / model.noise
    if not given:
        return weights
    if len(given) != len(readings.points):
        names = ", ".join(point.name for point in readings.points)
        raise InputError(f"{len(given)} point weights were given. Give one for each of: {names}.")
    return np.asarray(weights * [given[readings.points.index(point)] for point in model.points])


def _excess(model: Model, initial: Complexes, influence: Complexes, residuals: Complexes) -> float:
    """How much more the points disagree about the answer than their noise explains."""
    spare = len(initial) - influence.shape[1]
    if model.noise is None or spare < 1:
        return 1.0
    best = least_squares(initial, influence)
    gap = np.linalg.norm(initial + influence @ best) ** 2
    # The draws' own residuals hold that gap again, and the noise on top of it.
    noise = np.mean(np.linalg.norm(residuals, axis=1) ** 2) - gap
    return max(1.0, math.sqrt(gap / max(noise, 1e-9 * gap, 1e-300)))


def _weak_trials(effects: Floats, used: Ints, readings: Readings) -> list[Notice]:
    notices = []
    for effect, plane in zip(effects, used, strict=True):
        if effect < WEAK_EFFECT:
            factor = min(advice.MOST_HEAVIER, 0.5 / max(effect, 1e-9))
            mass = factor * float(np.abs(readings.loads[:, plane]).max())
            on = f" on plane {plane + 1}" if readings.planes > 1 else ""
            message = (
                f"The trial mass{on} changed the vibration by only {effect:.0%}. Repeat with a "
                f"heavier one, about {advice.grams(mass)}, if the machine can carry it safely."
            )
            severity: Severity = "unusable" if effect < NO_EFFECT else "caution"
            notices.append(Notice("weak-trial", message, severity=severity))
    return notices


def _coinciding(influence: Complexes, used: Ints) -> list[Notice]:
    """Name each plane that the stronger ones can stand in for."""
    sizes = np.linalg.norm(influence, axis=0)
    kept: list[int] = []
    notices = []
    for column in np.argsort(-sizes, kind="stable"):
        own, others = influence[:, column] / (sizes[column] or 1), influence[:, kept] / sizes[kept]
        mix = least_squares(own, others) if kept else np.zeros(0, complex)
        if not kept or not sizes[column] or np.linalg.norm(own + others @ mix) > LEAST_INDEPENDENCE:
            kept += [int(column)] if sizes[column] else []
            continue
        plane, twin = used[column] + 1, used[kept[int(np.argmax(np.abs(mix)))]] + 1
        message = (
            f"Planes {min(plane, twin)} and {max(plane, twin)} act almost alike at these points, so "
            f"their masses may be large and work against each other. Drop plane {plane} "
            f"(--drop-plane {plane}), or add a sensor or a speed that tells them apart."
        )
        notices.append(Notice("dependent-planes", message))
    return notices


def _judged(
    model: Model, found: Complexes, radii: Floats, left: float, *, quiet: bool
) -> list[Notice]:
    """What the fit itself says. With `quiet`, a wide radius has been explained already."""
    notices = []
    mass, radius = float(np.abs(found).max()), float(radii.max())
    hopeless = (
        model.noise is not None and radius > advice.USELESS_RADIUS * mass and left > POOR_RESULT
    )
    severity: Severity = "unusable" if hopeless else "caution"
    if model.scatter is not None and model.scatter > advice.POOR_SCATTER:
        message = (
            f"The runs do not agree with one linear machine: the fit misses them by "
            f"{model.misfit:.0%}. Check each run's weights, and that the speed and the sensors "
            "stayed the same."
        )
        notices.append(Notice("inconsistent", message, severity=severity))
    elif mass and radius > advice.SURE_RADIUS * mass and (hopeless or not quiet):
        notices.append(advice.uncertain(advice.doubt(radius, mass), severity))
    elif mass and left > POOR_RESULT:
        message = (
            f"Weights on these planes leave {min(left, 1):.0%} of the vibration. The rest needs "
            "another plane or more mass, or is not unbalance."
        )
        notices.append(Notice("high-residual", message))
    return notices


def _check(
    readings: Readings, model: Model, weights: Floats, corrections: Sequence[Correction]
) -> Check | None:
    vectors = [correction.vector for correction in corrections]
    if (
        len(readings.runs) < 2
        or readings.planes != len(vectors)
        or not readings.ends_with_check(vectors)
    ):
        return None
    run = len(readings.runs) - 1
    columns = [readings.points.index(point) for point in model.points]
    levels = np.abs(vectors_of(readings, mirrored=False)[run, columns]) * weights
    seen = np.isfinite(levels)
    before = np.linalg.norm((model.initial * weights)[seen])
    if not before:
        return None
    trims = tuple(
        Correction.of(c.vector - load, c.radius95, c.plane)
        for c, load in zip(corrections, readings.loads[run], strict=True)
    )
    return Check(run, float(1 - np.linalg.norm(levels[seen]) / before), trims)
