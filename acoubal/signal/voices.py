"""Everything in one recording that could be a machine, and which order each one could be.

A voice is one clear line followed through time, with a score for each order that it might be.
"""

import math
from dataclasses import dataclass

import numpy as np

from acoubal.arrays import Floats
from acoubal.recording import Channel
from acoubal.signal import evidence, lines
from acoubal.signal.baseband import FRAME_S, Waveform
from acoubal.signal.family import Family, OrderSpectrum
from acoubal.signal.knocks import soften_clicks
from acoubal.signal.ridge import SHORTEST_RIDGE_S, Ridge, find_ridges, refine
from acoubal.signal.smoothing import running_median

# Noise this far under the signal hides rounding errors, which otherwise look like lines.
DITHER = 1e-3
# What a line must score in each row before following it pays.
LINE_COST = 0.8
# Log-odds for a line that starts, stops or sweeps, and against one at a mains frequency.
MOVING_BONUS, HUM_PENALTY = 6.0, 9.0
# A line whose frequency changes by more than this ratio is sweeping.
SWEEP = 1.12
MOST_STEADY_VOICES = 3
SEED_S = 14.0
SLOWEST_HZ, FASTEST_HZ = 4.0, 1200.0
HIGHEST_LINE_ORDER = 24
# Subtracting hum leaves up to this share of its level, within this ratio of its frequency.
REMNANT_LEVEL, REMNANT_REACH = 0.03, 1.3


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
        tolerance = 0.015 + 0.3 / line.hz
        reach = math.ceil(tolerance / evidence.STEP)
        first = max(0, evidence.column(line.hz) - reach)
        gain = evidence.score(snr[:, first : first + 2 * reach + 1])
        if ridge := _best_ridge(gain - LINE_COST / 2, first, waveform.duration_s):
            voice = _voice(waveform, ridge, steady)
            # The skirt of a strong line leads to that line, which has its own voice.
            expected_hz = np.array([line.hz, np.quantile(ridge.hz, 0.9)])
            if np.abs(voice.families[0].top_hz / expected_hz - 1).min() > tolerance:
                continue
            voices.append(voice)
            left = max(voice.families, key=lambda family: family.fit).foreign_hz
            # Blade pass can fall on a mains frequency, and 1X then needs a voice of its own.
            unexplained = [
                other
                for other in unexplained
                if other.hz in left or (voice.is_hum and not lines.near_mains(other.hz))
            ]
    if waveform.duration_s > 2 * SHORTEST_RIDGE_S:
        evidence.without_background(snr)
        gain = evidence.score(snr) - LINE_COST
        gain[:, : evidence.column(SLOWEST_HZ)] = -LINE_COST
        swept_hz = 0.0
        for _ in range(2):
            if not (ridge := _best_ridge(gain, 0, waveform.duration_s)):
                break
            # A lesser ridge below a sweep is a scrap of that same sweep.
            if ridge.hz.max() > 1.1 * swept_hz:
                voices.append(_voice(waveform, ridge, steady))
            if ridge.hz.max() > SWEEP * ridge.hz.min():
                swept_hz = float(ridge.hz.max())
            gain[ridge.rows] = -LINE_COST
    # Noise can string a ridge together, but not one that keeps its phase.
    voices = [voice for voice in voices if voice.families[0].snr[0] > 0]
    hums = _hum_voices(raw, hum_hz, steady)
    voices = _without_remnants(voices, hums, hum_hz)
    return Survey((*voices, *hums), tuple(hum_hz), tuple(line.hz for line in steady))


def _best_ridge(gain: Floats, first_column: int, duration_s: float) -> Ridge | None:
    found = find_ridges(gain, first_column, largest_jump=0.12)
    ridges = [ridge for ridge in found if ridge.convincing(duration_s)]
    return max(ridges, key=lambda ridge: ridge.scores.sum(), default=None)


def _voice(waveform: Waveform, ridge: Ridge, steady: list[lines.Line]) -> Voice:
    smooth_hz = running_median(ridge.hz, 4)
    sweeps = bool(smooth_hz.max() > SWEEP * smooth_hz.min())
    seed = _seed(ridge, smooth_hz)
    line_hz, _ = refine(waveform, seed, [1])
    top_hz = float(np.median(line_hz[line_hz > 0.97 * np.quantile(line_hz, 0.9)]))
    spectrum = OrderSpectrum(waveform, seed.first_frame, line_hz)
    lasting = any(abs(line.hz / top_hz - 1) < 0.02 for line in steady)
    is_hum = not sweeps and lines.near_mains(float(np.median(line_hz)))
    brief = ridge.duration_s < 0.7 * waveform.duration_s
    moving = not is_hum and (sweeps or (brief and not lasting))
    away_s = (ridge.first_row + np.flatnonzero(smooth_hz < 0.85 * top_hz)) * evidence.HOP_S
    # A line that sounds on while the shaft is at another speed belongs to something else.
    background = [line.hz for line in steady if sweeps and _sounds_during(line, away_s)]
    families = []
    for order in range(1, HIGHEST_LINE_ORDER + 1):
        shaft_hz = top_hz / order
        if order == 1 or SLOWEST_HZ <= shaft_hz <= FASTEST_HZ:
            foreign = background if sweeps else _unexplained(steady, line_hz / order)
            families.append(spectrum.family(shaft_hz, order, background, foreign))
    best = max(families, key=lambda family: family.fit)
    merit = math.log10(1 + best.snr.max()) + 0.4 * min(5, int((best.snr > 2).sum()))
    merit += MOVING_BONUS * moving * min(1.0, ridge.duration_s / 4) - HUM_PENALTY * is_hum
    return Voice(tuple(families), merit, moving, is_hum)


def _hum_voices(waveform: Waveform, hum_hz: list[float], steady: list[lines.Line]) -> list[Voice]:
    """The first two harmonics of the mains, and any higher one that is louder than they are."""
    voices = [_hum_voice(waveform, hz, steady) for hz in hum_hz]
    low = [voice for voice in voices if voice.families[0].top_hz < 2.1 * max(lines.MAINS_HZ)]
    loudest = max((voice.families[0].level for voice in low), default=0.0)
    return [voice for voice in voices if voice in low or voice.families[0].level > loudest]


def _without_remnants(voices: list[Voice], hums: list[Voice], hum_hz: list[float]) -> list[Voice]:
    """What the subtraction of hum leaves behind comes and goes, as a machine does."""
    # Where a steady machine's order lies on the hum, pieces of that order are left too.
    shared_hz = [hz for hz in hum_hz if any(_has_harmonic(voice, hz) for voice in voices)]

    def is_remnant(voice: Voice) -> bool:
        faint = any(_is_faint_beside(voice, hum) for hum in hums)
        return voice.moving and (faint or any(_reaches(voice, hz) for hz in shared_hz))

    return [voice for voice in voices if not is_remnant(voice)]


def _is_faint_beside(voice: Voice, hum: Voice) -> bool:
    own, loud = voice.families[0], hum.families[0]
    near = 1 / REMNANT_REACH < own.top_hz / loud.top_hz < REMNANT_REACH
    return near and own.level < REMNANT_LEVEL * loud.level


def _has_harmonic(voice: Voice, hz: float) -> bool:
    order = round(hz / voice.families[0].top_hz)
    return not (voice.moving or voice.is_hum) and order > 1 and _reaches(voice, hz / order)


def _reaches(voice: Voice, hz: float) -> bool:
    return abs(voice.families[0].top_hz / hz - 1) < lines.MAINS_TOLERANCE


def _hum_voice(waveform: Waveform, hz: float, steady: list[lines.Line]) -> Voice:
    """A mains line as a machine: a synchronous motor, or a drive set to a round speed."""
    frames = min(waveform.frames, round(SEED_S / FRAME_S))
    spectrum = OrderSpectrum(waveform, (waveform.frames - frames) // 2, np.full(frames, hz))
    family = spectrum.family(hz, 1, [], _unexplained(steady, np.array([hz])))
    return Voice((family,), math.log10(1 + family.snr[0]) - HUM_PENALTY, moving=False, is_hum=True)


def _seed(ridge: Ridge, smooth_hz: Floats) -> Ridge:
    """The part of a ridge that shows its family best: near its top speed, and not too long."""
    fast = smooth_hz > 0.45 * smooth_hz.max()
    rows = min(len(ridge.hz), round(SEED_S / evidence.HOP_S))
    worth = np.maximum(ridge.scores, 0.1) * fast * (smooth_hz / smooth_hz.max())
    start = int(np.argmax(np.convolve(worth, np.ones(rows), "valid")))
    inside = start + np.flatnonzero(fast[start : start + rows])
    part = slice(inside[0], inside[-1] + 1) if len(inside) > 10 else slice(start, start + rows)
    return Ridge(ridge.first_row + int(part.start), ridge.hz[part], ridge.scores[part])


def _sounds_during(line: lines.Line, time_s: Floats) -> bool:
    if not len(time_s):
        return False
    level = np.median(np.interp(time_s, line.time_s, line.power))
    return bool(level > 0.3 * np.median(line.power))


def _unexplained(steady: list[lines.Line], shaft_hz: Floats) -> list[float]:
    """The lines that are no order of a shaft that wanders over these speeds."""
    low, high = np.quantile(shaft_hz, (0.05, 0.95))
    return [
        line.hz
        for line in steady
        if (order := max(1, round(2 * line.hz / (low + high))))
        and max(order * low - line.hz, line.hz - order * high) > 0.3 + 0.005 * line.hz
    ]
