"""Which order of its shaft a line is.

Resampling a signal to one line's own phase makes every order of the same shaft stand still at a
simple ratio to it, so each guess "this line is order n" can be scored by the family it predicts.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from acoubal.arrays import Floats
from acoubal.signal.baseband import FRAME_S, Waveform, revolutions
from acoubal.signal.smoothing import TINY, frame_powers, spectral_floor

SEGMENT_S, PADDING = 3.0, 3
HIGHEST_ORDER, HIGHEST_RATIO = 40, 10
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


class OrderSpectrum:
    """The spectrum of a signal resampled to the phase of one of its lines."""

    def __init__(self, waveform: Waveform, first_frame: int, line_hz: Floats) -> None:
        top_hz = float(line_hz.max())
        highest_hz = min(waveform.top_hz, HIGHEST_RATIO * top_hz)
        # A rate above what is needed keeps straight-line interpolation clean.
        samples, rate = waveform.holding(1.5 * highest_hz)
        start = round(first_frame * FRAME_S * rate)
        piece = samples[start : start + round((len(line_hz) - 1) * FRAME_S * rate)]
        turns = revolutions(line_hz, np.arange(len(piece)) / rate)
        per_turn = rate / float(np.median(line_hz))
        even = np.interp(np.arange(0, turns[-1], 1 / per_turn), turns, piece).astype(np.float32)
        length = min(len(even), round(SEGMENT_S * top_hz * per_turn))
        size = 1 << math.ceil(math.log2(PADDING * length))
        segments = 1 + math.ceil((len(even) - length) / (length / 2))
        hop = max(1, (len(even) - length) // max(1, segments - 1))
        self.step = per_turn / size
        self.bin_width = size / length
        self.segment_s = length / per_turn / top_hz
        power = frame_powers(even, length, hop, size)
        power = power[:, : max(2, int(highest_hz / top_hz / self.step))]
        middles = (np.arange(len(power)) * hop + length / 2) / per_turn
        middle_hz = np.interp(middles, turns[:: rate // 50], line_hz[: len(turns[:: rate // 50])])
        fast = middle_hz > 0.93 * top_hz
        # Harmonics show best at the top speed, but 1X may show only at a resonance on the way.
        groups = [power, *(power[part] for part in (fast, ~fast) if 0 < fast.sum() < len(fast))]
        self.looks = np.array([1 + 1.6 * hop / length * (len(group) - 1) for group in groups])
        self.power = np.array([group.mean(axis=0, dtype=float) for group in groups])
        floors = [spectral_floor(mean, round(24 * self.bin_width), 0.04) for mean in self.power]
        self.floor = floors / math.log(2) ** (1 / self.looks[:, None]) + TINY
        clear = self.power[0] > self.floor[0] * (1 + 3 / math.sqrt(self.looks[0]))
        # Another machine's line falls on an order now and then, which caps what one line proves.
        # A short recording has wide lines, and one of a crowd is then bound to.
        self.most_proof = -math.log(max(clear[: round(4 / self.step)].mean() / 2, 0.01))

    def family(
        self, shaft_hz: float, line_order: int, background_hz: list[float], foreign_hz: list[float]
    ) -> Family:
        """Score the guess that the followed line is `line_order`."""
        orders = np.arange(1, HIGHEST_ORDER + 1)
        reach, last = round(1.5 * self.bin_width), self.power.shape[1] - 1
        bins = np.minimum(np.rint(orders / line_order / self.step).astype(int), last)
        around = np.clip(bins[:, None] + np.arange(-reach, reach + 1), 0, last)
        power, floor = self.power[:, bins], self.floor[:, bins]
        # An order is a peak exactly in its place, not the skirt of some other line.
        own = (bins < last) & (power > 0.7 * self.power[:, around].max(axis=2))
        if len(power) > 1:
            # The phase of 1X swings through each resonance, which smears its peak in a sweep.
            power[2, 0] = self.power[2, around[0]].max() / 1.3
            own[2, 0] = line_order > 1 or own[2, 0]
        for hz in background_hz:
            own[:2] &= (np.abs(orders * shaft_hz - hz) > 0.6) | (orders == line_order)
        ratio = np.where(own, np.maximum(power / floor, 1), 1)
        proofs = self.looks[:, None] * (ratio - 1 - np.log(ratio)) - 2.5 - 0.5 * (len(power) > 1)
        proof = np.minimum(proofs.max(axis=0), self.most_proof * (1 + 0.5 * (orders == 1)))
        prior = np.array([*PRESENCE, *[OTHER_PRESENCE] * (HIGHEST_ORDER - len(PRESENCE))])
        counted = (bins < last) & (orders % line_order != 0) & (orders < max(4 * line_order, 12))
        fit = float(np.log(1 - prior + prior * np.exp(proof))[counted].sum())
        fit -= (0, 0.5)[line_order - 1] if line_order < 3 else 1.5 + 1.5 * (line_order > 12)
        snr = np.where(proofs > 0, (ratio - 1) * 0.5 / self.segment_s, 0).max(axis=0)
        level = (
            math.sqrt(max(self.power[0, around[0]].max() - floor[0, 0], 0)) if proof[0] > 0 else 0.0
        )
        error = math.sqrt(floor[0, 0] / self.looks[0] / 2)
        return Family(shaft_hz, line_order, fit, snr, level, error, tuple(foreign_hz))
