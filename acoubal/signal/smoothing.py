"""Smoothers and small array tools shared by the signal steps."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from acoubal.arrays import Bools, Floats

TINY = 1e-30
"""Keeps divisions and logarithms finite on digital silence."""


def gaussian(values: NDArray[Any], sigma: float, weights: Floats | None = None) -> NDArray[Any]:
    """Weighted mean under a Gaussian of `sigma` samples, with no droop at the ends."""
    half = max(1, min(int(4 * sigma), len(values)))
    kernel = np.exp(-0.5 * (np.arange(-half, half + 1) / sigma) ** 2)
    weights = np.ones(len(values)) if weights is None else weights
    total = np.convolve(values * weights, kernel)[half:-half]
    return np.asarray(total / (np.convolve(weights, kernel)[half:-half] + TINY))


def running_median(values: Floats, half: int, stride: int = 1) -> Floats:
    """Median within `half` samples each side, worked out at every `stride`th and interpolated."""
    half = min(half, len(values) - 1)
    windows = sliding_window_view(np.pad(values, half, mode="reflect"), 2 * half + 1)[::stride]
    medians = np.partition(windows, half, axis=1)[:, half]
    index = np.arange(len(values))
    return np.interp(index, index[::stride], medians)


def whittaker(values: Floats, weights: Floats, scale: float) -> Floats:
    """The smoothest curve near `values`: it bends over `scale` samples where the weight is 1.

    It follows heavy weights closely and draws a straight line through stretches without weight.
    """
    from scipy.linalg import solveh_banded

    count = len(values)
    if count < 5:
        return values
    bands = np.zeros((3, count))
    bands[0, 2:] = 1
    bands[1, 1:] = [-2, *[-4] * (count - 3), -2]
    bands[2] = [1, 5, *[6] * (count - 4), 5, 1]
    bands *= scale**4
    bands[2] += weights
    return np.asarray(solveh_banded(bands, weights * values, check_finite=False))


def stretches(mask: Bools) -> list[slice]:
    """Each unbroken stretch of true values."""
    edges = np.flatnonzero(np.diff(mask.astype(np.int8), prepend=0, append=0))
    return [slice(int(a), int(b)) for a, b in zip(edges[::2], edges[1::2], strict=True)]


def spectral_floor(power: Floats, min_bins: int, fraction: float = 0.12) -> Floats:
    """The level under the lines of a spectrum: medians over blocks that widen with frequency."""
    centres, medians = [], []
    start = 0
    while start < len(power):
        width = max(min_bins, int(start * fraction))
        block = power[max(0, min(start, len(power) - width)) : start + width]
        centres.append(start + width / 2)
        medians.append(np.partition(block, len(block) // 2)[len(block) // 2])
        start += max(1, width // 2)
    return np.exp(np.interp(np.arange(len(power)), centres, np.log(np.add(medians, TINY))))


def frame_powers(samples: Floats, length: int, hop: int, size: int | None = None) -> Floats:
    """Power spectra of Hann-windowed frames, scaled so that a tone reads its RMS squared."""
    from scipy.fft import rfft

    window = np.hanning(length + 2)[1:-1]
    window = (window * np.sqrt(2) / window.sum()).astype(np.float32)
    spectra = rfft(sliding_window_view(samples, length)[::hop] * window, size)
    return np.asarray(spectra.real**2 + spectra.imag**2)
