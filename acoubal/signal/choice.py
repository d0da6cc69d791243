"""Which voice is the machine and which of its orders is 1X, decided over all runs together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from acoubal.signal.family import Family
from acoubal.signal.voices import Survey, Voice

# Scores are log-odds. Runs of one job reach the same top speed within a few per cent.
SAME_SPEED, SPEED_SCATTER = 0.14, 0.05
# 1X is the one order that the trial mass changes, which outweighs any look of a family.
CHANGES_BONUS = 12.0
RPM_HINT_BONUS, RPM_HINT_SCATTER = 12.0, 0.1
BLADES_HINT_BONUS = 6.0
# A speed that scores within this of the best is named as a candidate.
CLOSE_CALL = 2.0


@dataclass(frozen=True, eq=False)
class Choice:
    """The machine's family in each run (`None` where it was not seen), and the close rivals."""

    families: tuple[Family | None, ...]
    top_hz: float
    moving: bool
    is_hum: bool
    rivals_hz: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class _Option:
    voice: Voice
    family: Family
    score: float


def choose(surveys: Sequence[Survey], rpm: float | None, blades: int | None) -> Choice | None:
    """The best reading of a job's recordings, or `None` when there is only hum and noise."""
    options = [_options(survey, rpm, blades) for survey in surveys]
    anchors = {round(math.log(o.family.top_hz) / 0.015): o for run in options for o in run}
    starts = 2 * sum(any(v.moving for v in survey.voices) for survey in surveys) > len(surveys)
    scored = []
    for anchor in anchors.values():
        for is_hum in (False, True):
            picks = [_nearest(run, anchor.family.top_hz, is_hum) for run in options]
            seen = [pick for pick in picks if pick]
            if seen:
                scored.append((_job_score(seen, len(picks), starts), picks, seen))
    # Hum is the machine only on a reason: a hint, or a level that follows the trial mass.
    scored = [e for e in scored if not e[2][0].voice.is_hum or (e[0] > 0 and not starts)]
    if not scored:
        return None
    scored.sort(key=lambda entry: -entry[0])
    best, picks, seen = scored[0]
    speeds_hz = [_top_hz(seen)]
    for score, _, rival in scored:
        shows_1x = any(option.family.snr[0] > 1 for option in rival)
        if (
            score > best - CLOSE_CALL
            and shows_1x
            and all(abs(math.log(_top_hz(rival) / hz)) > SAME_SPEED for hz in speeds_hz)
        ):
            speeds_hz.append(_top_hz(rival))
    return Choice(
        tuple(pick.family if pick else None for pick in picks),
        speeds_hz[0],
        moving=2 * sum(pick.voice.moving for pick in seen) >= len(seen),
        is_hum=seen[0].voice.is_hum,
        rivals_hz=tuple(speeds_hz[1:4]),
    )


def _options(survey: Survey, rpm: float | None, blades: int | None) -> list[_Option]:
    options = []
    for voice in survey.voices:
        best_fit = max(family.fit for family in voice.families)
        for family in voice.families[: 1 if voice.is_hum else None]:
            # A rich family says which order a line is, not whose machine it belongs to.
            score = voice.merit + max(family.fit - best_fit, -9.0) * (not voice.is_hum)
            score += 0.05 * (family.fit - best_fit)
            if rpm:
                miss = math.log(family.top_hz * 60 / rpm) / RPM_HINT_SCATTER
                score += RPM_HINT_BONUS * math.exp(-0.5 * miss**2)
            if blades and blades > 1 and family.line_order % blades == 0:
                score += BLADES_HINT_BONUS
            elif blades and blades <= len(family.snr) and family.snr[blades - 1] > 2:
                score += BLADES_HINT_BONUS / 2
            options.append(_Option(voice, family, score))
    return options


def _nearest(options: list[_Option], top_hz: float, is_hum: bool) -> _Option | None:
    def distance(option: _Option) -> float:
        return abs(math.log(option.family.top_hz / top_hz))

    near = [o for o in options if o.voice.is_hum == is_hum and distance(o) < SAME_SPEED]
    return max(near, key=lambda o: o.score - (distance(o) / SPEED_SCATTER) ** 2, default=None)


def _top_hz(seen: list[_Option]) -> float:
    return float(np.median([option.family.top_hz for option in seen]))


def _job_score(seen: list[_Option], runs: int, starts: bool) -> float:
    speeds = np.array([option.family.top_hz for option in seen]) / _top_hz(seen)
    scores = np.array([option.score for option in seen]) - (np.log(speeds) / SPEED_SCATTER) ** 2 / 2
    # One run may be too well balanced to show its 1X, so the worst run counts for little.
    ranked = np.sort(np.concatenate([scores, np.full(runs - len(seen), min(0.0, scores.min()))]))
    score = float(np.average(ranked, weights=[0.3] + [1.0] * (runs - 1)))
    if len(seen) > 1:
        levels = np.array([option.family.level for option in seen]) / speeds**2
        errors = np.array([option.family.level_error for option in seen])
        clear = float((levels > 3 * errors).sum() >= max(2, len(seen) - 1))
        if starts and 2 * sum(option.voice.moving for option in seen) < len(seen):
            # A machine that sweeps through a steady line changes that line's level too.
            clear *= 0.4
        change = ((levels - 2 * errors).max() - (levels + 2 * errors).min()) / (levels.max() or 1)
        share = min(1.0, (len(seen) - 1) / max(1, runs - 2))
        score += CHANGES_BONUS * share * clear * float(np.clip((change - 0.12) / 0.25, 0, 1))
    return score
