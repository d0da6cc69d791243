"""Knocks and clicks: quieten them for tracking, and list them so that levels leave them out."""

import numpy as np

from acoubal.arrays import Floats
from acoubal.recording import Span
from acoubal.signal.smoothing import TINY, running_median, stretches

BLOCK_S = 0.005
# Steady noise and tones stay under this multiple of their own median level.
LOUD = 2.5
# A knock sets the structure ringing for some tenths of a second.
RING_S = 0.3
# Impacts that fill more of a run than this are the machine's own sound, and cannot be left out.
MOST_KNOCKED = 0.4


def soften_knocks(samples: Floats, rate_hz: float) -> tuple[Floats, tuple[Span, ...]]:
    """The signal with its impacts turned down, and the stretches that they spoil."""
    size = max(3, round(BLOCK_S * rate_hz))
    count = len(samples) // size
    if count < 8:
        return samples, ()
    block_s = size / rate_hz
    # Differencing keeps a strong 1X from hiding an impact.
    sharp = np.diff(samples[: count * size], prepend=samples[0]).reshape(count, size)
    level = np.sqrt(np.einsum("ij,ij->i", sharp, sharp, dtype=np.float64))
    half = max(4, round(0.6 / block_s))
    excess = level / (LOUD * running_median(level, half, max(1, half // 8)) + TINY)
    excess[1:] = np.maximum(excess[1:], excess[:-1])
    excess[:-1] = np.maximum(excess[1:], excess[:-1])
    if excess.max() <= 1:
        return samples, ()
    gain = np.clip(excess, 1, 1e6) ** -2.0
    softened = samples * np.interp(np.arange(len(samples)), (np.arange(count) + 0.5) * size, gain)
    ring = round(RING_S / block_s)
    spoiled = np.zeros(count, bool)
    for threshold in (1.0, 2.0, 4.0, np.inf):
        spoiled = np.convolve(excess > threshold, np.ones(ring + 1))[:count] > 0
        if spoiled.mean() <= MOST_KNOCKED:
            break
    spans = tuple((part.start * block_s, part.stop * block_s) for part in stretches(spoiled))
    return softened.astype(np.float32), spans
