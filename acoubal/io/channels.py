"""Turn blocks of any format into channels: measured at their own rate, then decimated."""

import math
from collections.abc import Sequence

import numpy as np
import soxr

from acoubal.io.blocks import BlockSource, Samples
from acoubal.io.faults import FaultFinder
from acoubal.job import ChannelUse
from acoubal.recording import ANALYSIS_RATE_HZ, Channel, Role

# Channels are copies when their difference has less than this share of their RMS. Two real
# sensors differ by more, through their gains alone.
COPY_SHARE = 0.01
# A lossy coder may give each copy its own coding noise.
LOSSY_COPY_SHARE = 0.1
# A spare channel holds dither or coding noise at most: 80 dB under the loudest, or one step.
SILENT_SHARE = 1e-4


class _Intake:
    """One channel on its way in."""

    def __init__(self, source: BlockSource, role: Role) -> None:
        self._source, self._role = source, role
        self._rate_hz = float(min(source.rate_hz, ANALYSIS_RATE_HZ))
        self._resampler = (
            soxr.ResampleStream(source.rate_hz, self._rate_hz, 1, dtype="float32")
            if source.rate_hz > self._rate_hz
            else None
        )
        self._faults = FaultFinder(source.rate_hz, source.step, source.lossy)
        self._parts: list[Samples] = []
        self._count, self._mean, self._squares = 0, 0.0, 0.0

    def feed(self, samples: Samples) -> None:
        samples = self._faults.feed(np.ascontiguousarray(samples))
        self._measure(samples)
        self._parts.append(self._resampler.resample_chunk(samples) if self._resampler else samples)

    def _measure(self, samples: Samples) -> None:
        """Pool each block's squares about its own mean, so that a large offset costs no digits."""
        mean = float(samples.mean(dtype=np.float64))
        squares = float(np.square(samples - np.float32(mean)).sum())
        total = self._count + len(samples)
        shift = mean - self._mean
        self._squares += squares + shift**2 * self._count * len(samples) / total
        self._mean += shift * (len(samples) / total)
        self._count = total

    def finish(self, clock: int) -> Channel:
        if self._resampler:
            self._parts.append(self._resampler.resample_chunk(np.empty(0, np.float32), last=True))
        samples, self._parts = np.concatenate(self._parts), []
        # Flat tops and flat gaps are what a tacho is meant to give.
        clipped, dropouts = ((), ()) if self._role == "tacho" else self._faults.finish()
        return Channel(
            samples,
            self._rate_hz,
            name=self._role,
            role=self._role,
            source_rate_hz=float(self._source.rate_hz),
            rms=math.sqrt(self._squares / self._count),
            clipped=clipped,
            dropouts=dropouts,
            clock=clock,
        )


def read_channels(
    source: BlockSource, roles: Sequence[ChannelUse] | None = None, clock: int = 0
) -> list[Channel]:
    """The distinct channels of `source`, each named by its role; none if it has no samples.

    Without `roles`, every channel is a microphone and silent spare ones are left out.
    """
    uses: Sequence[ChannelUse] = roles or ["mic"] * source.channel_count
    intakes = {index: _Intake(source, use) for index, use in enumerate(uses) if use != "-"}
    frames = 0
    for block in source.blocks:
        frames += len(block)
        for index, intake in intakes.items():
            intake.feed(block[:, index])
    if not frames:
        return []
    channels = [intake.finish(clock) for intake in intakes.values()]
    if roles is None:
        loudest = max(channel.rms or 0.0 for channel in channels)
        floor = max(source.step, SILENT_SHARE * loudest) if source.step < loudest / 10 else 0.0
        channels = [channel for channel in channels if (channel.rms or 0.0) > floor] or channels[:1]
    distinct: list[Channel] = []
    for channel in channels:
        if not any(_is_copy(channel, other, source.lossy) for other in distinct):
            distinct.append(channel)
    return distinct


def _is_copy(channel: Channel, other: Channel, lossy: bool) -> bool:
    if channel.role != other.role:
        return False
    share = LOSSY_COPY_SHARE if lossy else COPY_SHARE
    if not math.isclose(channel.rms or 0.0, other.rms or 0.0, rel_tol=share):
        return False
    if not len(channel.samples):
        return channel.rms == other.rms
    # An offset turns into a step at each end when decimated, so the source's RMS caps the scale.
    scale = min(float(other.samples.std()), other.rms or 0.0)
    return float((channel.samples - other.samples).std()) <= share * scale
