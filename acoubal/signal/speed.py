"""Shaft speed from sound or vibration alone."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from acoubal.arrays import Floats
from acoubal.recording import Channel, Span
from acoubal.signal import evidence
from acoubal.signal.baseband import FRAME_S, Waveform
from acoubal.signal.choice import SAME_SPEED, Choice, choose
from acoubal.signal.lines import remove_lines
from acoubal.signal.ridge import Ridge, find_ridges, refine
from acoubal.signal.smoothing import stretches
from acoubal.signal.stages import find_stages
from acoubal.signal.track import SpeedTrack
from acoubal.signal.voices import (
    LINE_COST,
    SHORTEST_VOICE_S,
    WEAKEST_VOICE,
    Family,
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
# Total SNR that the ends of a track must show; the map's windows smear them outwards.
END_SNR = 4.0


@dataclass(frozen=True, eq=False)
class Tracking:
    """A channel's speed track, and what was found beside the machine."""

    track: SpeedTrack
    hum_hz: tuple[float, ...] = ()
    neighbours_hz: tuple[float, ...] = ()
    knocks: tuple[Span, ...] = ()
    orders: tuple[int, ...] = ()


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
    surveys = []
    for channel in channels:
        surveys.append(survey(channel) if trackable(channel) else Survey((), (), (), ()))
        step()
    choice = choose(surveys, rpm, blades)
    results = []
    for index, (channel, found) in enumerate(zip(channels, surveys, strict=True)):
        result = Tracking(_as_track(channel, None), found.hum_hz, found.lines_hz, found.knocks)
        if choice and trackable(channel):
            result = _follow(channel, found, choice, choice.families[index])
            if not result.track.found and (own := _another_speed(found, choice, blades)):
                result = _follow(channel, found, own, own.families[0])
        results.append(result)
        step()
    return results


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
    ratio = own.top_hz / job.top_hz
    # A run whose 1X is balanced away shows only a harmonic, which is not another speed.
    harmonic = ratio > 1.5 and abs(ratio / round(ratio) - 1) < 0.04
    return None if harmonic or _listed(own.top_hz, foreign) else own


def _listed(hz: float, others_hz: Sequence[float]) -> bool:
    return any(abs(hz - other) < 0.3 + 0.01 * hz for other in others_hz)


def _follow(channel: Channel, found: Survey, choice: Choice, family: Family | None) -> Tracking:
    top_hz = family.top_hz if family else choice.top_hz
    if family:
        neighbours = family.foreign_hz
    else:
        foreign = [hz for other in choice.families if other for hz in other.foreign_hz]
        neighbours = tuple(hz for hz in found.lines_hz if choice.moving or _listed(hz, foreign))
    hum = tuple(hz for hz in found.hum_hz if not (choice.is_hum and abs(hz / top_hz - 1) < 0.01))
    waveform = remove_lines(prepare(channel)[0], hum, neighbours)
    snr, _ = whitened_map(waveform)
    for hz in neighbours:
        low, high = max(evidence.LOWEST_HZ, 0.99 * hz - 3), 1.01 * hz + 3
        if choice.moving:
            evidence.without_background(snr, slice(evidence.column(low), evidence.column(high)))
    orders = _order_weights(choice)
    gain, first = _family_gain(evidence.score(snr), orders, top_hz)
    del snr
    ridges = _trusted(find_ridges(gain, first, largest_jump=0.25), waveform.duration_s)
    speed_hz = _refined(waveform, ridges, dict(list(orders.items())[:MOST_REFINING_ORDERS]))
    rivals = (choice.top_hz, *choice.rivals_hz) if choice.rivals_hz else ()
    track = _as_track(channel, speed_hz, tuple(60 * hz for hz in rivals))
    return Tracking(track, hum, neighbours, found.knocks, tuple(orders))


def _order_weights(choice: Choice) -> dict[int, float]:
    """The orders that this machine shows, the most telling first, with weights up to 1."""
    snr = np.mean([family.snr for family in choice.families if family], axis=0)
    weights = snr / (snr + 2)
    weights[0] = max(weights[0], 0.8)
    ranked = sorted(range(len(snr)), key=lambda index: -max(snr[index], 10.0 * (index == 0)))
    return {i + 1: float(weights[i]) for i in ranked[:MOST_ORDERS] if weights[i] > 0.2}


def _family_gain(scores: Floats, orders: dict[int, float], top_hz: float) -> tuple[Floats, int]:
    """Evidence for each shaft speed in each row, and the map column of the first speed."""
    first = max(0, evidence.column(top_hz * SLOWEST_SHARE))
    last = min(scores.shape[1], evidence.column(top_hz * FASTEST_SHARE))
    usual = evidence.column(top_hz * (1 + SAME_SPEED)) - first
    gain = np.zeros((len(scores), last - first), np.float32)
    loudest = np.zeros_like(gain[:, usual:])
    for order, weight in orders.items():
        shift = round(math.log(order) / evidence.STEP)
        part = weight * scores[:, first + shift : last + shift]
        gain[:, : part.shape[1]] += part
        fast = loudest[:, : max(0, part.shape[1] - usual)]
        np.maximum(fast, part[:, usual:], out=fast)
    # Above the usual speed one line is more likely a harmonic, so it takes two to go there.
    gain[:, usual:] -= loudest
    gain -= LINE_COST * math.sqrt(sum(weight**2 for weight in orders.values()))
    return gain, first


def _trusted(ridges: list[Ridge], duration_s: float) -> list[Ridge]:
    """Ridges too long and clear to be noise or a voice, and the pieces that join on to them."""
    shortest_s = min(SHORTEST_VOICE_S, 0.7 * duration_s)
    weakest = WEAKEST_VOICE * min(1.0, duration_s / 3)
    return [
        ridge
        for ridge in ridges
        if (ridge.scores > 0).sum() * evidence.HOP_S >= shortest_s and ridge.scores.sum() > weakest
    ]


def _refined(waveform: Waveform, ridges: list[Ridge], orders: dict[int, float]) -> Floats:
    speed_hz = np.full(waveform.frames, np.nan)
    for ridge in ridges:
        hz, snr = refine(waveform, ridge, orders)
        clear = stretches(snr > min(END_SNR, np.median(snr) / 2))
        if clear:
            start, stop = clear[0].start, clear[-1].stop
            speed_hz[ridge.first_frame + start : ridge.first_frame + stop] = hz[start:stop]
    return speed_hz


def _as_track(
    channel: Channel, speed_hz: Floats | None, candidates_rpm: tuple[float, ...] = ()
) -> SpeedTrack:
    if speed_hz is None:
        speed_hz = np.full(int(channel.duration_s / FRAME_S) + 1, np.nan)
    time_s = np.arange(len(speed_hz)) * FRAME_S
    return SpeedTrack(time_s, 60 * speed_hz, find_stages(speed_hz), candidates_rpm)
