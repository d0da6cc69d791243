"""A take's PortAudio streams, kept on a thread of their own because any call to them can hang."""

import sys
import threading
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

from acoubal.capture import faults
from acoubal.capture.devices import Device, abandon, portaudio
from acoubal.capture.feed import Feed

# The device's own buffer, which carries it over the moments when Python is busy.
LATENCY_S = 0.25
# A stream ends itself at its next block. One that sends none in this time is aborted.
LAST_BLOCK_S = 0.5
# Closing takes a fraction of a second, or for ever when the sound server is frozen.
CLOSE_S = 3.0
COMMON_RATES_HZ = (8000, 11025, 16000, 22050, 32000, 44100, 48000, 88200, 96000, 192000)
COMMON_CHANNEL_COUNTS = (1, 2, 4, 6, 8)


class Streams:
    """Runs one stream for each feed. A device that will not start becomes its feed's error."""

    def __init__(self, feeds: Sequence[Feed]) -> None:
        self._feeds = feeds
        self._over = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Close the streams, or leave them behind if they hang."""
        self._over.set()
        try:
            self._thread.join(CLOSE_S)
        finally:
            if self._thread.is_alive():
                abandon()

    def _run(self) -> None:
        audio = portaudio()
        with ExitStack() as stack:
            if sys.platform == "win32":
                import ctypes

                # WASAPI works only on a thread that has started COM.
                if ctypes.windll.ole32.CoInitialize(None) >= 0:
                    stack.callback(ctypes.windll.ole32.CoUninitialize)
            try:
                streams = []
                for feed in self._feeds:
                    streams.append(_open(feed))
                    stack.callback(streams[-1].close)
                # Opening is slow and starting is quick, so this way the files begin together.
                for feed, stream in zip(self._feeds, streams, strict=True):  # noqa: B007
                    stream.start()
            except audio.PortAudioError as error:
                stack.close()
                feed.error = faults.cannot_open(feed.device, _cause(feed, error))
                return
            except Exception as error:  # The recording thread raises it.
                feed.error = error
                return
            self._over.wait()
            for feed in self._feeds:
                feed.stream_ended.wait(LAST_BLOCK_S)


def _open(feed: Feed) -> Any:
    return portaudio().InputStream(
        device=feed.device.index,
        channels=feed.wav.channels,
        samplerate=feed.wav.rate_hz,
        dtype="float32",
        latency=LATENCY_S,
        callback=feed.on_block,
        finished_callback=feed.on_end,
    )


def _cause(feed: Feed, error: Exception) -> str:
    """Why a device refused, and what it would accept."""
    device, channels, rate_hz = feed.device, feed.wav.channels, feed.wav.rate_hz
    if not _accepts(device, channels, rate_hz):
        if rates := [str(rate) for rate in COMMON_RATES_HZ if _accepts(device, channels, rate)]:
            return f"it does not record at {rate_hz} Hz. Choose {', '.join(rates)} Hz instead."
        counts = sorted({*COMMON_CHANNEL_COUNTS, device.channels})
        if usable := [str(count) for count in counts if _accepts(device, count, device.rate_hz)]:
            return (
                f"it records {' or '.join(usable)} channels, not {channels}. Choose another "
                "channel or device."
            )
    return (
        f"it is busy or has been unplugged ({error.args[0]}). Close other programs that use it, "
        "and check its cable."
    )


def _accepts(device: Device, channels: int, rate_hz: float) -> bool:
    audio = portaudio()
    try:
        audio.check_input_settings(device.index, channels, "float32", samplerate=rate_hz)
    except audio.PortAudioError:
        return False
    return True
