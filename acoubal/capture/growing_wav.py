"""A float32 WAV file that is whole after every block, so a killed recorder loses nothing.

libsndfile finishes its header only on closing, and hides why a write failed.
"""

import os
import struct
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Frames = NDArray[np.float32]

_HEADER = struct.Struct("<4sI4s 4sIHHIIHHH 4sII 4sI")
_IEEE_FLOAT = 3
# A WAV's sizes have 32 bits, and those just under 4 GiB mean "unknown" to readers.
MAX_DATA_BYTES = 4_000_000_000


class GrowingWav:
    """A new file to append frames to. One thread may read it while another appends."""

    def __init__(self, path: Path, channels: int, rate_hz: float) -> None:
        self.path, self.channels, self.rate_hz = path, channels, round(rate_hz)
        self.frames = 0
        self._frame_bytes = 4 * channels
        path.parent.mkdir(parents=True, exist_ok=True)
        self._file = path.open("xb", buffering=0)
        try:
            self._write_header()
        except OSError:
            self._file.close()
            path.unlink()
            raise

    @property
    def seconds(self) -> float:
        """The length so far."""
        return self.frames / self.rate_hz

    @property
    def max_seconds(self) -> float:
        """The greatest length that the format allows."""
        return MAX_DATA_BYTES // self._frame_bytes / self.rate_hz

    def append(self, block: Frames) -> None:
        """Add frames. The header follows them, so it never promises more than is there."""
        self._write(self._offset(self.frames), block.astype("<f4", copy=False).tobytes())
        self.frames += len(block)
        self._write_header()

    def read(self, end_s: float, length_s: float) -> Frames:
        """Up to `length_s` of the frames before `end_s`, as (frames, channels)."""
        end = min(self.frames, round(end_s * self.rate_hz))
        start = max(0, end - round(length_s * self.rate_hz))
        count = (end - start) * self.channels
        samples = np.fromfile(self.path, "<f4", count, offset=self._offset(start))
        return samples.reshape(-1, self.channels)

    def close(self) -> None:
        """Drop any half-written block, and see the rest onto the disk."""
        with self._file:
            self._file.truncate(self._offset(self.frames))
            os.fsync(self._file.fileno())

    def _offset(self, frame: int) -> int:
        return _HEADER.size + frame * self._frame_bytes

    def _write_header(self) -> None:
        size, rate_hz, step = self.frames * self._frame_bytes, self.rate_hz, self._frame_bytes
        header = _HEADER.pack(
            *(b"RIFF", _HEADER.size - 8 + size, b"WAVE"),
            *(b"fmt ", 18, _IEEE_FLOAT, self.channels, rate_hz, rate_hz * step, step, 32, 0),
            *(b"fact", 4, self.frames),
            *(b"data", size),
        )
        self._write(0, header)

    def _write(self, offset: int, data: bytes) -> None:
        self._file.seek(offset)
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]
