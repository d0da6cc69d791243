"""The best path through an evidence map, with a state for "no machine", and its refinement."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from acoubal.arrays import Floats, Ints
from acoubal.signal.baseband import FRAME_S, Waveform, bandwidth_hz, demodulate, noise_density
from acoubal.signal.evidence import HOP_S, STEP, column_hz
from acoubal.signal.smoothing import gaussian, stretches, whittaker

# Costs, in the units of `evidence.score`. Moving costs by distance and not by pace, so a sweep
# and a sudden speed step are equally welcome while zigzags through noise are not.
MOVE_COST = 0.08
SWITCH_COST = 10.0
# Each pass narrows the filter round the orders: first to pull the line in, then to reject noise.
REFINE_SIGMAS_S = (0.03, 0.07, 0.14)
# A filter shorter than this many turns lets each order of a slow shaft pull on the next.
FEWEST_TURNS = 0.45
# The map's longest window places a slow line no closer than this.
MAP_ERROR_HZ = 0.8
# How quickly the speed of a barely visible line may bend.
BEND_S = 0.25
# Speech and whistles are shorter than this; a run is longer, unless the whole recording is short.
SHORTEST_RIDGE_S = 1.5
# Total score that a path through noise does not reach.
WEAKEST_RIDGE = 25.0
OFF = -1


@dataclass(frozen=True, eq=False)
class Ridge:
    """An unbroken piece of a path: its first map row, and its frequency and score in each row."""

    first_row: int
    hz: Floats
    scores: Floats

    def convincing(self, recording_s: float) -> bool:
        """Whether it is too long and too clear to be noise or a spoken word."""
        lasts = (self.scores > 0).sum() * HOP_S >= min(SHORTEST_RIDGE_S, 0.7 * recording_s)
        return bool(lasts and self.scores.sum() > WEAKEST_RIDGE * min(1.0, recording_s / 3))

    @property
    def rows(self) -> slice:
        """The map rows that it spans."""
        return slice(self.first_row, self.first_row + len(self.hz))

    @property
    def duration_s(self) -> float:
        """Length in seconds."""
        return len(self.hz) * HOP_S

    @property
    def first_frame(self) -> int:
        """Where it starts, in track frames."""
        return round(self.first_row * HOP_S / FRAME_S)


def best_path(gain: Floats) -> Ints:
    """The column in each row that gathers the most `gain`, or `OFF` (a Viterbi search)."""
    rows, columns = gain.shape
    ramp = (MOVE_COST * np.arange(columns)).astype(np.float32)
    totals = np.empty((rows, columns), np.float32)
    off = np.zeros(rows)
    # A recording may start and end with the machine running, at a lower price than a switch.
    totals[0] = gain[0] - SWITCH_COST / 4
    for row in range(1, rows):
        before = totals[row - 1]
        best = float(before.max())
        # Totals are kept relative to the leader, so single precision lasts through any length.
        off[row] = max(off[row - 1], best - SWITCH_COST) - best
        rising = np.maximum.accumulate(before + ramp) - ramp
        falling = np.maximum.accumulate((before - ramp)[::-1])[::-1] + ramp
        np.maximum(rising, falling, out=rising)
        np.maximum(rising, np.float32(off[row - 1] - SWITCH_COST), out=rising)
        totals[row] = rising + gain[row] - np.float32(best)
    path = np.full(rows, OFF)
    state = int(totals[-1].argmax()) if totals[-1].max() - SWITCH_COST / 4 > off[-1] else OFF
    for row in range(rows - 1, 0, -1):
        path[row] = state
        if state == OFF:
            options, stay_off = totals[row - 1] - SWITCH_COST, off[row - 1]
        else:
            options = totals[row - 1] - np.abs(ramp - ramp[state])
            stay_off = off[row - 1] - SWITCH_COST
        state = int(options.argmax())
        state = state if options[state] > stay_off else OFF
    path[0] = state
    return path


def find_ridges(gain: Floats, first_column: int, largest_jump: float) -> list[Ridge]:
    """The best path, cut where it is off and where it jumps by over `largest_jump` in ln(Hz)."""
    path = best_path(gain)
    ridges = []
    for part in stretches(path != OFF):
        rows = np.arange(part.start, part.stop)
        jumps = np.flatnonzero(np.abs(np.diff(path[part])) * STEP > largest_jump) + 1
        for piece in np.split(rows, jumps):
            hz = column_hz((path[piece] + first_column).astype(float))
            ridges.append(Ridge(int(piece[0]), hz, gain[piece, path[piece]].astype(float)))
    return ridges


def refine(
    waveform: Waveform, ridge: Ridge, orders: Sequence[int], removed_hz: Sequence[float] = ()
) -> tuple[Floats, Floats]:
    """The ridge's frequency frame by frame, locked to the phase of `orders`, and the SNR of each.

    A high order tells the speed best, and is not pulled by a ringing structure as 1X is.
    """
    row_s = np.arange(len(ridge.hz)) * HOP_S
    count = min(round(row_s[-1] / FRAME_S) + 1, waveform.frames - ridge.first_frame)
    frame_s = np.arange(count) * FRAME_S
    rough = whittaker(ridge.hz, np.clip(ridge.scores, 0.02, 10), 0.12 / HOP_S)
    lowest = 0.8 * ridge.hz.min()
    highest = max(1.05 * ridge.hz.max(), ridge.hz.max() + MAP_ERROR_HZ)
    speed_hz: Floats = np.clip(np.interp(frame_s, row_s, rough), lowest, highest)
    snrs = np.zeros((len(orders), count))
    for sigma_s in np.maximum(REFINE_SIGMAS_S, FEWEST_TURNS / ridge.hz.max()):
        pull, weight = np.zeros(count), np.full(count, 0.02)
        for index, order in enumerate(orders):
            baseband = demodulate(waveform, ridge.first_frame, order * speed_hz)
            narrow = gaussian(baseband, sigma_s / FRAME_S)
            noise = noise_density(baseband) * bandwidth_hz(sigma_s)
            snr = gaussian(np.abs(narrow) ** 2, 0.08 / FRAME_S) / noise
            snr[order * speed_hz > waveform.top_hz] = 0
            snrs[index] = np.maximum(snr - 1, 0)
            turn = gaussian(np.gradient(narrow) * narrow.conj(), 0.04 / FRAME_S)
            offset_hz = np.angle(turn.imag * 1j + gaussian(np.abs(narrow) ** 2, 0.04 / FRAME_S))
            clear = np.clip(snr - 1.5, 0, 30 if order == 1 else 100)
            trust = order**2 * clear**2 / (clear + 2) / 10
            for hz in removed_hz:
                # What is left of a removed line must not hold the track.
                trust *= -np.expm1(-(((speed_hz - hz / order) / 0.4) ** 2))
            pull += trust * offset_hz / (2 * np.pi * FRAME_S * order)
            weight += trust
        speed_hz = whittaker(speed_hz + pull / weight, np.minimum(weight, 3e3), BEND_S / FRAME_S)
        speed_hz = np.clip(speed_hz, lowest, highest)
    return speed_hz, snrs
