"""Shaft speed from sound or vibration alone."""

import math
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from acoubal.arrays import Floats
from acoubal.recording import Channel
from acoubal.signal import evidence
from acoubal.signal.baseband import FRAME_S, Waveform
from acoubal.signal.choice import SAME_SPEED, Choice, choose
from acoubal.signal.family import Family
from acoubal.signal.lines import common_hum, remove_lines
from acoubal.signal.ridge import Ridge, find_ridges, refine
from acoubal.signal.smoothing import gaussian, stretches
from acoubal.signal.stages import find_stages
from acoubal.signal.threads import for_each
from acoubal.signal.track import SpeedTrack
from acoubal.signal.voices import (
    LINE_COST,
    Survey,
    prepare,
    survey,
    whitened_map,
)

# Under this there are too few turns, and too few frames, to tell a machine from noise.
SHORTEST_RECORDING_S, FEWEST_SAMPLES, LOWEST_RATE_HZ = 0.5, 64, 20.0
MOST_ORDERS, MOST_REFINING_ORDERS = 10, 4
# The search runs from a twelfth of the top speed to three times it, for machines that step up.
SLOWEST_SHARE, FASTEST_SHARE = 1 / 12, 3.0
# A sweep may fade between resonances. A lesser piece joins it when it is this clear, comes this
# soon, and is slower by less than would make it the same line read as another order.
JOINING_SCORE, JOINING_GAP_S, JOINING_RATIO = 20.0, 5.0, 0.56
# Total SNR that the ends of a track must show; the map's windows smear them outwards.
END_SNR = 4.0
# A track is carried across a stretch with no line in it for at most this long.
LONGEST_GUESS_S = 1.5
# A line this near a removed one cannot be told from what is left of that.
PARKED_HZ = 0.25


@dataclass(frozen=True, eq=False)
class Tracking:
    """A channel's speed track, and what was found beside the machine.

    `on_hum` says that 1X lies on a mains frequency throughout, so that it includes any hum.
    """

    track: SpeedTrack
    hum_hz: tuple[float, ...] = ()
    neighbours_hz: tuple[float, ...] = ()
    orders: tuple[int, ...] = ()
    on_hum: bool = False


def track_speed(
    channel: Channel, *, rpm: float | None = None, blades: int | None = None
) -> SpeedTrack:
    """Follow the shaft speed in one channel. `rpm` (roughly the top speed) and `blades` help."""
    return track_runs([channel], rpm=rpm, blades=blades)[0].track


def track_runs(
    channels: Sequence[Channel],
    *,
    rpm: float | None = None,
    blades: int | None = None,
    step: Callable[[], None] = lambda: None,
) -> list[Tracking]:
    """Follow one sensor through every run of a job. `step` is called twice for each run."""

    def surveyed(index: int) -> Survey:
        return survey(channels[index]) if trackable(channels[index]) else Survey((), (), ())

    surveys = []
    for found in for_each(surveyed, channels):
        surveys.append(found)
        step()
    choice = choose(surveys, rpm, blades)
    hums = common_hum([found.hum_hz for found in surveys])
    surveys = [replace(found, hum_hz=hum) for found, hum in zip(surveys, hums, strict=True)]

    def followed(index: int) -> Tracking:
        channel, found = channels[index], surveys[index]
        result = Tracking(_as_track(channel, None), found.hum_hz, found.lines_hz)
        if choice and trackable(channel):
            result = _follow(channel, found, choice, choice.families[index])
            if not result.track.found and (own := _another_speed(found, choice, blades)):
                result = _follow(channel, found, own, own.families[0])
        return result

    results = []
    for result in for_each(followed, channels):
        results.append(result)
        step()
    candidates = _candidates_rpm(choice, results) if choice else ()
    return [replace(r, track=replace(r.track, candidates_rpm=candidates)) for r in results]


def _candidates_rpm(choice: Choice, results: Sequence[Tracking]) -> tuple[float, ...]:
    """The chosen speed and its rivals, if any. A speed that the machine steps to is no rival."""
    rpm = np.concatenate([result.track.rpm for result in results])
    rivals = [
        60 * hz
        for hz in choice.rivals_hz
        if (np.abs(rpm / (60 * hz) - 1) < 0.02).sum() * FRAME_S < len(results)
    ]
    return (60 * choice.top_hz, *rivals) if rivals and np.isfinite(rpm).any() else ()


def trackable(channel: Channel) -> bool:
    """Whether a channel is long enough, and alive enough, to look for a machine in."""
    return (
        channel.duration_s >= SHORTEST_RECORDING_S
        and len(channel.samples) >= FEWEST_SAMPLES
        and channel.rate_hz >= LOWEST_RATE_HZ
        and bool(np.ptp(channel.samples) > 0)
    )


def _another_speed(found: Survey, job: Choice, blades: int | None) -> Choice | None:
    """The machine in a run that did not reach the job's speed, if this run alone shows one."""
    own = choose([found], None, blades)
    if own is None or own.moving != job.moving:
        return None
    foreign = [hz for family in job.families if family for hz in family.foreign_hz]
    # A run whose 1X is balanced away shows only a harmonic, which is not another speed.
    return None if own.top_hz > 1.6 * job.top_hz or _listed(own.top_hz, foreign) else own


def _listed(hz: float, others_hz: Sequence[float]) -> bool:
    return any(abs(hz - other) < 0.3 + 0.01 * hz for other in others_hz)


def _follow(channel: Channel, found: Survey, choice: Choice, family: Family | None) -> Tracking:
    top_hz = family.top_hz if family else choice.top_hz
    foreign = [hz for other in choice.families if other for hz in other.foreign_hz]
    if choice.moving:
        own = [hz for hz in found.lines_hz if family and not _listed(hz, foreign)]
        neighbours = tuple(hz for hz in found.lines_hz if hz not in own)
    elif family:
        neighbours = family.foreign_hz
    else:
        neighbours = tuple(hz for hz in found.lines_hz if _listed(hz, foreign))
    # A steady machine right on a mains frequency cannot be told from the hum, so its orders stay.
    steady = not choice.moving and family is not None
    on_hum = steady and any(abs(hz - top_hz) < PARKED_HZ for hz in found.hum_hz)
    hum = tuple(
        hz
        for hz in found.hum_hz
        if not (on_hum and abs(hz / max(1, round(hz / top_hz)) - top_hz) < PARKED_HZ)
    )
    waveform = remove_lines(prepare(channel), hum, neighbours)
    snr, _ = whitened_map(waveform)
    if choice.moving and not any(_is_order(hz, top_hz) for hz in own):
        evidence.without_background(snr)
    orders = _order_weights(choice)
    gain, family_gain, first = _family_gain(evidence.score(snr), orders, top_hz)
    del snr
    ridges = find_ridges(gain, first, largest_jump=0.25)
    ridges = _trusted(ridges, family_gain, first, top_hz, waveform.duration_s)
    speed_hz = _refined(waveform, ridges, list(orders)[:MOST_REFINING_ORDERS], hum + neighbours)
    return Tracking(_as_track(channel, speed_hz), hum, neighbours, tuple(orders), on_hum)


def _is_order(hz: float, top_hz: float) -> bool:
    return abs(hz / (top_hz * max(1, round(hz / top_hz))) - 1) < SAME_SPEED


def _order_weights(choice: Choice) -> dict[int, float]:
    """The orders that this machine shows, the most telling first, with weights up to 1."""
    families = [family for family in choice.families if family]
    # A run that was read as the wrong order must not bring its orders in.
    snr = np.quantile([family.snr for family in families], 0.6, axis=0, method="lower")
    # A lone line is 1X or the machine's leading order, so those two outweigh the rest.
    weights = 0.75 * snr / (snr + 2)
    weights[statistics.mode(family.line_order for family in families) - 1] /= 0.75
    weights[0] = 1.0
    ranked = sorted(range(len(snr)), key=lambda index: -max(snr[index], 10.0 * (index == 0)))
    return {i + 1: float(weights[i]) for i in ranked[:MOST_ORDERS] if weights[i] > 0.15}


def _family_gain(
    scores: Floats, orders: dict[int, float], top_hz: float
) -> tuple[Floats, Floats, int]:
    """Evidence for each shaft speed in each row, the same without its loudest order, and the map
    column of the first speed."""
    first = max(0, evidence.column(top_hz * SLOWEST_SHARE))
    last = min(scores.shape[1], evidence.column(top_hz * FASTEST_SHARE))
    rest = np.zeros((len(scores), last - first), np.float32)
    loudest = np.full_like(rest, -evidence.NOISE_SCORE)
    for order, weight in orders.items():
        shift = round(math.log(order) / evidence.STEP)
        part = weight * scores[:, first + shift : last + shift]
        rest[:, : part.shape[1]] += part
        np.maximum(loudest[:, : part.shape[1]], part, out=loudest[:, : part.shape[1]])
    rest -= loudest
    # The orders of a slow shaft lie within one line's width, and would count that line twice.
    speed_hz = evidence.column_hz(np.arange(first, last, dtype=float))
    apart = np.clip(np.maximum((speed_hz - 6) / 8, 2 * speed_hz / top_hz - 0.5), 0, 1)
    np.minimum(rest, rest * apart.astype(np.float32), out=rest)
    rest -= LINE_COST * math.sqrt(sum(weight**2 for weight in orders.values()))
    # Above the usual speed one line is more likely a harmonic, so it takes two to go there.
    loudest[:, evidence.column(top_hz * (1 + SAME_SPEED)) - first :] = 0
    loudest += rest
    return loudest, rest, first


def _trusted(
    ridges: list[Ridge], family_gain: Floats, first: int, top_hz: float, duration_s: float
) -> list[Ridge]:
    """Ridges that reach the top speed or show a whole family, and those that carry them on."""

    def stands_alone(ridge: Ridge) -> bool:
        columns = [evidence.column(hz) - first for hz in ridge.hz]
        family = family_gain[np.arange(ridge.rows.start, ridge.rows.stop), columns]
        return ridge.convincing(duration_s) and (
            ridge.hz.max() > (1 - SAME_SPEED) * top_hz
            or replace(ridge, scores=family).convincing(duration_s)
        )

    kept = [stands_alone(ridge) for ridge in ridges]
    pairs = [(index, index + 1) for index in range(len(ridges) - 1)]
    for known, new in pairs + [(later, earlier) for earlier, later in reversed(pairs)]:
        if kept[known] and not kept[new] and ridges[new].scores.sum() > JOINING_SCORE:
            inner, outer = ridges[known], ridges[new]
            if new > known:
                gap_rows, ratio = outer.rows.start - inner.rows.stop, outer.hz[0] / inner.hz[-1]
            else:
                gap_rows, ratio = inner.rows.start - outer.rows.stop, outer.hz[-1] / inner.hz[0]
            kept[new] = gap_rows * evidence.HOP_S < JOINING_GAP_S and JOINING_RATIO < ratio < 1.02
    return [ridge for ridge, keep in zip(ridges, kept, strict=True) if keep]


def _refined(
    waveform: Waveform, ridges: list[Ridge], orders: list[int], removed_hz: Sequence[float]
) -> Floats:
    speed_hz = np.full(waveform.frames, np.nan)
    for ridge in ridges:
        hz, snrs = refine(waveform, ridge, orders, removed_hz)
        snr = snrs.sum(axis=0)
        gaps_hz = np.abs(np.multiply.outer(orders, hz)[..., None] - removed_hz)
        on_line = gaps_hz.min(axis=2, initial=np.inf) < PARKED_HZ
        # What is left of a removed line must not pass for the machine.
        parked = on_line.any(axis=0) & (gaussian((snrs * ~on_line).sum(axis=0), 10) < END_SNR / 2)
        clear = snr > min(END_SNR, float(np.median(snr)) / 2)
        ends = np.flatnonzero(clear & ~parked)
        if len(ends) > 5 and parked.mean() < 0.7:
            kept = slice(ends[0], ends[-1] + 1)
            for blind in stretches(gaussian(snr, 0.3 / FRAME_S) < END_SNR / 4):
                if (blind.stop - blind.start) * FRAME_S > LONGEST_GUESS_S:
                    hz[blind] = np.nan
            speed_hz[ridge.first_frame :][kept] = hz[kept]
    return speed_hz


def _as_track(channel: Channel, speed_hz: Floats | None) -> SpeedTrack:
    if speed_hz is None:
        speed_hz = np.full(int(channel.duration_s / FRAME_S) + 1, np.nan)
    time_s = np.arange(len(speed_hz)) * FRAME_S
    return SpeedTrack(time_s, 60 * speed_hz, find_stages(speed_hz))
