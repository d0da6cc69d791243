"""A spectrogram on a logarithmic frequency axis that says how far each cell is above the noise."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from acoubal.arrays import Floats
from acoubal.signal.baseband import Waveform
from acoubal.signal.smoothing import TINY, frame_powers, spectral_floor

HOP_S = 0.1
LOWEST_HZ = 3.0
STEP = 0.004
"""Spacing of the axis in ln(Hz). On such an axis, multiplying by an order is a shift."""

# Window (s) and the band it serves (Hz): long for weak steady lines, short for fast sweeps.
RESOLUTIONS = ((1.0, LOWEST_HZ, 220.0), (0.36, 10.0, 880.0), (0.12, 70.0, 3600.0))
# The mean of `score` on noise alone, measured on white noise.
NOISE_SCORE = 0.6
CHUNK_FRAMES = 1000


def column(frequency_hz: float) -> int:
    """The nearest column of the map."""
    return round(math.log(frequency_hz / LOWEST_HZ) / STEP)


def column_hz(columns: Floats) -> Floats:
    """The frequency of each column."""
    return np.asarray(LOWEST_HZ * np.exp(STEP * columns))


def score(snr: Floats) -> Floats:
    """Evidence for a line. It grows slowly, so that several faint orders outvote one loud line."""
    return np.asarray(2 * np.log1p(snr / 4) - NOISE_SCORE)


def flatten(waveform: Waveform, hz: Floats, typical_power: Floats) -> Waveform:
    """Filter a signal so that the noise under `typical_power` comes out white."""
    from scipy.fft import irfft, next_fast_len, rfft

    floor = spectral_floor(typical_power.astype(float), 20)
    size = next_fast_len(len(waveform.samples) + round(waveform.rate_hz), real=True)
    spectrum = rfft(waveform.samples, size)
    gain = np.sqrt(floor.min() / floor)
    spectrum *= np.interp(np.arange(len(spectrum)) * (waveform.rate_hz / size), hz, gain)
    flat = Waveform(irfft(spectrum, size)[: len(waveform.samples)], waveform.rate_hz)
    flat.top_hz = waveform.top_hz
    return flat


def snr_map(flat: Waveform) -> Floats:
    """Power over local noise, shape (time, column), in whichever window shows it best."""
    frames = int(flat.duration_s / HOP_S) + 1
    result = np.zeros((frames, column(min(flat.top_hz, RESOLUTIONS[-1][2]))), np.float32)
    for window_s, low_hz, high_hz in RESOLUTIONS:
        first, last = column(low_hz), min(column(high_hz), result.shape[1])
        if last - first < 20:
            continue
        samples, rate = flat.holding(high_hz)
        length, hop = round(window_s * rate), round(HOP_S * rate)
        padded = np.pad(samples, (length // 2, length))
        size = 1 << math.ceil(math.log2(2 * length))
        bins = column_hz(np.arange(first, last, dtype=float)) * size / rate
        for start in range(0, frames, CHUNK_FRAMES):
            count = min(CHUNK_FRAMES, frames - start)
            piece = padded[start * hop :][: (count - 1) * hop + length]
            power = frame_powers(piece, length, hop, size)
            floor = _local_floor(power, bins, round(16 * size / length), window_s)
            part = result[start : start + count, first:last]
            np.maximum(part, power[:, np.rint(bins).astype(int)] / floor, out=part)
    return result


def _local_floor(power: Floats, bins: Floats, min_bins: int, window_s: float) -> Floats:
    """Mean noise power at `bins` in each frame. It follows air noise as the speed changes."""
    last = int(bins[-1]) + 1
    centres, medians = [], []
    start = max(1, int(bins[0]) - min_bins // 2)
    while start < last:
        width = max(min_bins, start // 3)
        begin = max(1, min(start, last - width))
        block = power[:, begin : min(last, begin + width) : 2]
        centres.append(start + width / 2)
        medians.append(np.partition(block, block.shape[1] // 2, axis=1)[:, block.shape[1] // 2])
        start += width
    level = np.array(medians) / math.log(2)
    reach = max(1, round(0.8 * window_s / HOP_S))
    padded = np.pad(level, ((0, 0), (reach + 1, reach)), mode="edge")
    total = np.cumsum(padded, axis=1, dtype=np.float64)
    smooth = (total[:, 2 * reach + 1 :] - total[:, : -2 * reach - 1]) / (2 * reach + 1)
    # The frame's own level counts when it is higher, so that a thump is not a line.
    level = np.maximum(smooth, 0.6 * level)
    spread = np.array([np.interp(bins, centres, row) for row in np.eye(len(centres))])
    return np.asarray(level.T.astype(np.float32) @ spread.astype(np.float32) + np.float32(TINY))


def without_background(snr: Floats) -> None:
    """Level, in place, whatever stays in a map for three quarters of the time."""
    lasting = np.partition(snr, len(snr) // 4, axis=0)[len(snr) // 4]
    # The skirts of a strong line flicker as it wanders, so they are levelled with it.
    near, far = (
        sliding_window_view(np.pad(lasting, reach), 2 * reach + 1).max(axis=1) for reach in (2, 30)
    )
    snr /= np.maximum(1, np.maximum(1.3 * near, 0.02 * far))
