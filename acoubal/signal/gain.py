"""What the witnesses say of a sensor's gain from run to run, and within a run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from acoubal.arrays import Floats
from acoubal.signal.scenery import Scenery
from acoubal.signal.witnesses import Witness

# How far each kind of witness strays between good runs, in dB.
STRAY_DB = {"order": 0.3, "line": 0.4, "floor": 2.0}
# On real machines harmonics and rattles follow the unbalance: the likely size of that slope, in dB
# for each dB of 1X, and of the part of it that is no straight line.
FOLLOWING, BEND = 0.3, 0.03
# A change must be this large, and this many standard errors, to be told.
LEAST_CHANGE_DB, LEAST_SCORE = 1.3, 3.5
# Stands for "unknown" in a variance, in dB squared.
UNKNOWN = 1e6
# A machine only adds sound, so a witness that falls by this much while it runs was turned down.
# Room noise comes and goes, and hum hardly does.
FLOOR_DIP_DB, LINE_DIP_DB = 5.0, 2.0
FEWEST_SPECTRA = 3


@dataclass(frozen=True, eq=False)
class Change:
    """A change of gain: `size_db` times `pattern`, which has one entry for each run.

    `misfit` is how much of the witnesses' levels it leaves unexplained.
    """

    pattern: Floats
    size_db: float
    misfit: float

    @property
    def by_run_db(self) -> Floats:
        """The change in each run."""
        return self.size_db * self.pattern


def find_change(
    witnesses: Sequence[Witness], first_db: Floats, patterns: Sequence[Floats]
) -> Change | None:
    """The pattern of gain that fits the witnesses best, if they clearly show one.

    `first_db` is the level of 1X in each run.
    """
    changes = [c for pattern in patterns if (c := _judge(witnesses, first_db, pattern, FOLLOWING))]
    return min(changes, key=lambda change: change.misfit, default=None)


def find_levelling(witnesses: Sequence[Witness], first_db: Floats) -> Change | None:
    """Witnesses that fall as 1X rises, which no machine does by itself."""
    span = float(np.ptp(first_db))
    change = _judge(witnesses, first_db, (first_db - first_db.mean()) / max(span, 1), 0.0)
    return change if change and change.size_db < 0 else None


def without(witnesses: Sequence[Witness], change: Change) -> list[Witness]:
    """The witnesses with the runs of a change set aside, so that another can be looked for."""
    return [replace(w, level_db=np.where(change.pattern, np.nan, w.level_db)) for w in witnesses]


def _judge(
    witnesses: Sequence[Witness], first_db: Floats, pattern: Floats, following: float
) -> Change | None:
    sizes, variances, rests = np.transpose(
        [_testimony(w, first_db, pattern, following) for w in witnesses]
    )
    kinds = np.array([witness.kind for witness in witnesses])
    changes = []
    # A new gain moves every witness. A moved sensor changes the machine's sound and not the room's.
    for heard in (np.full(len(kinds), True), kinds == "order"):
        weight = heard / variances
        if not weight[kinds != "floor"].sum() > 1 / UNKNOWN**0.5:
            continue
        size = float(weight @ sizes / weight.sum())
        discord = weight @ (sizes - size) ** 2 / max(1, heard.sum() - 1)
        score = abs(size) * math.sqrt(weight.sum() / max(1.0, discord))
        # Hum changes whenever something is switched on, so it needs a second witness.
        leader = int(np.argmax(weight))
        weight[leader] = 0
        seconded = weight @ sizes * np.sign(size) > weight.sum() * abs(size) / 3
        credible = seconded or (kinds[leader] == "order" and weight.sum() * size**2 < 4)
        if credible and abs(size) > LEAST_CHANGE_DB and score > LEAST_SCORE:
            misfit = np.log1p(rests + (sizes - size * heard) ** 2 / variances).sum()
            changes.append(Change(pattern, size, float(misfit)))
    return min(changes, key=lambda change: change.misfit, default=None)


def _testimony(
    witness: Witness, first_db: Floats, pattern: Floats, following: float
) -> tuple[float, float, float]:
    """A pattern's size by one witness, its variance, and the chi-square that is left."""
    known = np.isfinite(witness.level_db)
    if known.sum() < 2 or not np.ptp(pattern[known]):
        return 0.0, UNKNOWN, 0.0
    level, first = (v[known] - np.median(v[known]) for v in (witness.level_db, first_db))
    pattern, speed = pattern[known], witness.speed_db[known]
    own = witness.sigma_db[known] ** 2 + STRAY_DB[witness.kind] ** 2
    covariance = np.diag(own) + np.outer(speed, speed) + UNKNOWN
    if witness.kind == "order":
        covariance += following**2 * np.outer(first, first) + np.diag((BEND * first) ** 2)
    weight = np.linalg.inv(covariance)
    precision = float(pattern @ weight @ pattern)
    size = float(pattern @ weight @ level) / precision
    rest = level - size * pattern
    left = max(0.0, float(rest @ weight @ rest))
    # A witness that wanders among the other runs too says that much less.
    wander = left / max(1, known.sum() - 2)
    return size, max(1.0, wander) / precision, left


def dip_db(scenery: Scenery, lines_hz: Sequence[float]) -> float:
    """How far the background falls while the machine runs fast; 0 if it does not clearly fall."""
    dips = []
    for hz in lines_hz:
        idle, fast = scenery.line_db(hz, scenery.idle), scenery.line_db(hz, scenery.fast)
        if min(len(idle), len(fast)) >= FEWEST_SPECTRA:
            dips.append(float(np.median(idle) - np.median(fast)))
    if dips and np.median(dips) > LINE_DIP_DB:
        return float(np.median(dips))
    if min(scenery.idle.sum(), scenery.fast.sum()) < FEWEST_SPECTRA:
        return 0.0
    # People talk and handle things before the start, so the quieter idle moments are the measure.
    dip = float(np.quantile(scenery.floor_db[scenery.idle], 0.25)) - scenery.running_floor_db
    return dip if dip > FLOOR_DIP_DB else 0.0
