"""Everything in one recording that could be a machine, and which order each one could be.

A voice is one clear line followed through time. Resampling the signal to that line's own phase
makes every order of the same shaft stand still at a simple ratio to it, so each guess "this line
is order n" can be scored by the family that it predicts.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from acoubal.arrays import Floats
from acoubal.recording import Channel
from acoubal.signal import evidence, lines
from acoubal.signal.baseband import FRAME_S, Waveform, revolutions
from acoubal.signal.knocks import soften_clicks
from acoubal.signal.ridge import SHORTEST_RIDGE_S, Ridge, find_ridges, refine
from acoubal.signal.smoothing import TINY, frame_powers, running_median, spectral_floor

# Noise this far under the signal hides rounding errors, which otherwise look like lines.
DITHER = 1e-3
# What a line must score in each row before following it pays.
LINE_COST = 0.8
MOST_STEADY_VOICES = 3
SEED_S, SEGMENT_S = 12.0, 3.0
SLOWEST_HZ, FASTEST_HZ = 4.0, 1200.0
HIGHEST_LINE_ORDER, HIGHEST_ORDER = 24, 40
# How often orders 1 to 4, and any other, can be seen on a real machine.
PRESENCE, OTHER_PRESENCE = (0.9, 0.4, 0.3, 0.2), 0.06


@dataclass(frozen=True, eq=False)
class Family:
    """One reading of a voice: its line is order `line_order` of a shaft that reaches `top_hz`.

    `fit` is the log-odds that the family supports. `snr` is by order from 1, in a half-second
    window. `level` and `level_error` are the RMS of order 1. `foreign_hz` are the recording's
    steady lines that this shaft does not explain.
    """

    top_hz: float
    line_order: int
    fit: float
    snr: Floats = field(repr=False)
    level: float
    level_error: float
    foreign_hz: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Voice:
    """A line that could be the machine. `merit` is the log-odds that it is."""

    families: tuple[Family, ...]
    merit: float
    moving: bool
    is_hum: bool


@dataclass(frozen=True, eq=False)
class Survey:
    """What one channel holds: its voices, and what must be kept out of its levels."""

    voices: tuple[Voice, ...]
    hum_hz: tuple[float, ...]
    lines_hz: tuple[float, ...]


def prepare(channel: Channel) -> Waveform:
    """The channel as tracking sees it, with clicks turned down."""
    samples = np.asarray(channel.samples, np.float32)
    samples = samples - np.float32(np.median(samples[:: 1 + len(samples) // 5000]))
    softened = soften_clicks(samples, channel.rate_hz)
    noise = np.random.default_rng(0).standard_normal(len(samples), np.float32)
    softened = softened + noise * np.float32(DITHER * softened.std())
    return Waveform(softened, channel.rate_hz)


def whitened_map(waveform: Waveform) -> tuple[Floats, list[lines.Line]]:
    """The evidence map of a signal, and its steady lines."""
    time_s, hz, power = lines.long_spectra(waveform)
    typical = np.partition(power, len(power) // 2, axis=0)[len(power) // 2]
    snr = evidence.snr_map(evidence.flatten(waveform, hz, typical))
    return snr, lines.find_lines(time_s, hz, power, waveform.top_hz)


def survey(channel: Channel) -> Survey:
    """List the voices of a channel: those that come and go, the steady ones, and the hum."""
    raw = prepare(channel)
    hum_hz = lines.find_hum(raw)
    waveform = lines.remove_lines(raw, hum_hz)
    snr, steady = whitened_map(waveform)
    voices: list[Voice] = []
    unexplained = [line for line in steady if evidence.column(line.hz) < snr.shape[1] - 1]
    for _ in range(MOST_STEADY_VOICES):
        if not unexplained:
            break
        line = unexplained.pop(0)
        reach = math.ceil((0.015 + 0.3 / line.hz) / evidence.STEP)
        first = max(0, evidence.column(line.hz) - reach)
        gain = evidence.score(snr[:, first : first + 2 * reach + 1])
        if ridge := _best_ridge(gain - LINE_COST / 2, first, waveform.duration_s):
            voices.append(_voice(waveform, ridge, steady))
            left = max(voices[-1].families, key=lambda family: family.fit).foreign_hz
            unexplained = [other for other in unexplained if other.hz in left]
    if waveform.duration_s > 2 * SHORTEST_RIDGE_S:
        evidence.without_background(snr)
        gain = evidence.score(snr) - LINE_COST
        gain[:, : evidence.column(SLOWEST_HZ)] = -LINE_COST
        for _ in range(2):
            if not (ridge := _best_ridge(gain, 0, waveform.duration_s)):
                break
            voices.append(_voice(waveform, ridge, steady))
            gain[ridge.rows] = -LINE_COST
    rows = np.ones(len(snr))
    voices += [
        _voice(raw, Ridge(0, hz * rows, rows), steady)
        for hz in hum_hz
        if hz < 2.1 * max(lines.MAINS_HZ)
    ]
    return Survey(tuple(voices), tuple(hum_hz), tuple(line.hz for line in steady))


def _best_ridge(gain: Floats, first_column: int, duration_s: float) -> Ridge | None:
    found = find_ridges(gain, first_column, largest_jump=0.12)
    ridges = [ridge for ridge in found if ridge.convincing(duration_s)]
    return max(ridges, key=lambda ridge: ridge.scores.sum(), default=None)


def _voice(waveform: Waveform, ridge: Ridge, steady: list[lines.Line]) -> Voice:
    smooth_hz = running_median(ridge.hz, 4)
    sweeps = bool(smooth_hz.max() > 1.12 * smooth_hz.min())
    seed = _seed(ridge, smooth_hz)
    line_hz, _ = refine(waveform, seed, {1: 1.0})
    top_hz = float(np.median(line_hz[line_hz > 0.97 * np.quantile(line_hz, 0.9)]))
    spectrum = _OrderSpectrum(waveform, seed.first_frame, line_hz)
    lasting = any(abs(line.hz / top_hz - 1) < 0.02 for line in steady)
    is_hum = not sweeps and lines.near_mains(top_hz) and bool(np.std(line_hz) < 0.001 * top_hz)
    brief = ridge.duration_s < 0.7 * waveform.duration_s
    moving = not is_hum and (sweeps or (brief and not lasting))
    away_s = (ridge.first_row + np.flatnonzero(smooth_hz < 0.85 * top_hz)) * evidence.HOP_S
    # A line that sounds on while the shaft is at another speed belongs to something else.
    background = [line.hz for line in steady if sweeps and _sounds_during(line, away_s)]
    families = []
    for order in range(1, HIGHEST_LINE_ORDER + 1):
        shaft_hz = top_hz / order
        if order == 1 or SLOWEST_HZ <= shaft_hz <= FASTEST_HZ:
            foreign = background if sweeps else _unexplained(steady, shaft_hz)
            families.append(spectrum.family(shaft_hz, order, background, foreign))
    best = max(families, key=lambda family: family.fit)
    merit = math.log10(1 + best.snr.max()) + 0.4 * min(5, int((best.snr > 2).sum()))
    merit += 6.0 * moving * min(1.0, ridge.duration_s / 4) - 8.0 * is_hum
    return Voice(tuple(families), merit, moving, is_hum)


def _seed(ridge: Ridge, smooth_hz: Floats) -> Ridge:
    """The part of a ridge that shows its family best: near its top speed, and not too long."""
    fast = smooth_hz > 0.6 * smooth_hz.max()
    rows = min(len(ridge.hz), round(SEED_S / evidence.HOP_S))
    worth = np.maximum(ridge.scores, 0.1) * fast * (smooth_hz / smooth_hz.max()) ** 4
    start = int(np.argmax(np.convolve(worth, np.ones(rows), "valid")))
    inside = start + np.flatnonzero(fast[start : start + rows])
    part = slice(inside[0], inside[-1] + 1) if len(inside) > 10 else slice(start, start + rows)
    return Ridge(ridge.first_row + int(part.start), ridge.hz[part], ridge.scores[part])


def _sounds_during(line: lines.Line, time_s: Floats) -> bool:
    if not len(time_s):
        return False
    level = np.median(np.interp(time_s, line.time_s, line.power))
    return bool(level > 0.3 * np.median(line.power))


def _unexplained(steady: list[lines.Line], shaft_hz: float) -> list[float]:
    return [
        line.hz
        for line in steady
        if abs(line.hz - max(1, round(line.hz / shaft_hz)) * shaft_hz) > 0.3 + 0.006 * line.hz
    ]


class _OrderSpectrum:
    """The spectrum of a signal resampled to the phase of one of its lines."""

    PADDING = 4

    def __init__(self, waveform: Waveform, first_frame: int, line_hz: Floats) -> None:
        top_hz = float(line_hz.max())
        highest_hz = min(waveform.top_hz, 12 * top_hz)
        # Twice the rate that is needed keeps straight-line interpolation clean.
        samples, rate = waveform.holding(2 * highest_hz)
        start = round(first_frame * FRAME_S * rate)
        piece = samples[start : start + round((len(line_hz) - 1) * FRAME_S * rate)]
        turns = revolutions(line_hz, np.arange(len(piece)) / rate)
        per_turn = rate / float(line_hz.min())
        even = np.interp(np.arange(0, turns[-1], 1 / per_turn), turns, piece).astype(np.float32)
        length = min(len(even), round(SEGMENT_S * top_hz * per_turn))
        size = 1 << math.ceil(math.log2(self.PADDING * length))
        segments = 1 + math.ceil((len(even) - length) / (length / 2))
        hop = max(1, (len(even) - length) // max(1, segments - 1))
        self.step = per_turn / size
        power = frame_powers(even, length, hop, size)[:, : int(highest_hz / top_hz / self.step)]
        self.power = power.mean(axis=0, dtype=float)
        self.looks = max(1.0, 1.6 * len(even) / length - 0.6)
        self.bin_width = size / length
        self.segment_s = length / per_turn / top_hz
        median_share = math.log(2) ** (1 / self.looks)
        self.floor = spectral_floor(self.power, round(24 * self.bin_width), 0.04) / median_share
        clear = self.power > self.floor * (1 + 3 / math.sqrt(self.looks))
        # A short recording has wide lines, and one of a crowd is then bound to fall on any order.
        crowding = clear[: round(4 / self.step)].mean() / 2
        self.most_proof = -math.log(max(crowding, 0.01))

    def family(
        self, shaft_hz: float, line_order: int, background_hz: list[float], foreign_hz: list[float]
    ) -> Family:
        """Score the guess that the followed line is `line_order`."""
        orders = np.arange(1, HIGHEST_ORDER + 1)
        reach = round(1.5 * self.bin_width)
        bins = np.rint(orders / line_order / self.step).astype(int)
        inside = bins < len(self.power) - 1
        bins = np.minimum(bins, len(self.power) - 1)
        around = np.clip(bins[:, None] + np.arange(-reach, reach + 1), 0, len(self.power) - 1)
        power, floor = self.power[bins], self.floor[bins]
        # An order is a peak exactly in its place, not the skirt of some other line.
        own = inside & (power > 0.7 * self.power[around].max(axis=1))
        for hz in background_hz:
            own &= (np.abs(orders * shaft_hz - hz) > 0.6) | (orders == line_order)
        ratio = np.where(own, np.maximum(power / (floor + TINY), 1), 1)
        # Another machine's line falls on an order now and then, which caps what one line proves.
        proof = self.looks * (ratio - 1 - np.log(ratio)) - 2.5
        proof = np.minimum(proof, self.most_proof * (1 + 0.5 * (orders == 1)))
        prior = np.array([*PRESENCE, *[OTHER_PRESENCE] * (HIGHEST_ORDER - len(PRESENCE))])
        counted = inside & (orders % line_order != 0) & (orders < max(4 * line_order, 12))
        fit = float(np.log(1 - prior + prior * np.exp(proof))[counted].sum())
        fit -= (0, 0.5)[line_order - 1] if line_order < 3 else 1.5 + 1.5 * (line_order > 12)
        snr = np.where(proof > 0, (ratio - 1) * 0.5 / self.segment_s, 0)
        level = math.sqrt(max(power[0] - floor[0], 0)) if own[0] else 0.0
        error = math.sqrt(floor[0] / self.looks)
        return Family(shaft_hz, line_order, fit, snr, level, error, tuple(foreign_hz))
