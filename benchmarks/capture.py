"""A long real-time take from two virtual devices: is any frame lost, and does memory stay flat?

    python benchmarks/capture.py [SECONDS]

Needs Linux with libportaudio2, libasound2-plugins, pulseaudio and pulseaudio-utils. Each device
plays its own seeded noise, and its saved file must be one unbroken, bit-exact stretch of it.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
import soundfile

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from virtual_audio import SoundServer, opened

DEVICES = {"Mic": (48000, 1), "Accel": (16000, 2)}
# The sound must outlast the take by the time that the recorder needs to start.
SPARE_S = 30
# Buffers have their final size by then.
SETTLED_S = 10
MAX_GROWTH_MB = 10


def record(folder, seconds):
    from acoubal.capture.devices import find_input
    from acoubal.capture.take import Source, record_take

    memory_mb = []

    def watch(lives):
        if lives[0].seconds > SETTLED_S:
            status = Path("/proc/self/status").read_text()
            memory_mb.append(int(status.split("VmRSS:")[1].split()[0]) / 1024)
        return False

    sources = [
        Source(find_input(name), channels, rate_hz, folder / f"{name}.wav")
        for name, (rate_hz, channels) in DEVICES.items()
    ]
    started, cpu = time.monotonic(), time.process_time()
    take = record_take(sources, seconds=seconds, watch=watch)
    result = {
        "clock_s": time.monotonic() - started,
        "cpu_s": time.process_time() - cpu,
        "overflows": sum(map(len, take.overflows_s)),
        "memory_mb": [memory_mb[0], max(memory_mb), memory_mb[-1]],
    }
    print(json.dumps(result))


def wrong_frames(saved, fed):
    """How many saved frames differ from those fed, once their starts are lined up."""
    for start in np.flatnonzero(fed[: len(fed) - len(saved) + 1, 0] == saved[0, 0]):
        if np.array_equal(fed[start : start + 16], saved[:16]):
            return int((fed[start : start + len(saved)] != saved).any(axis=1).sum())
    return len(saved)


def main(seconds):
    with opened(SoundServer) as server:
        paths = {name: server.folder / f"{name}.raw" for name in DEVICES}
        for seed, (name, (rate_hz, channels)) in enumerate(DEVICES.items()):
            server.add(name, rate_hz, channels)
            count = (seconds + SPARE_S) * rate_hz * channels
            (np.random.default_rng(seed).random(count, np.float32) - 0.5).tofile(paths[name])
        server.boot()
        server.play(paths)
        out, errors = server.python(__file__, seconds, server.folder).communicate()
        if not out:
            sys.exit(errors)
        result = json.loads(out)
        good = not result["overflows"]
        for name, (rate_hz, channels) in DEVICES.items():
            saved, _ = soundfile.read(server.folder / f"{name}.wav", dtype="f4", always_2d=True)
            wrong = wrong_frames(saved, np.fromfile(paths[name], "<f4").reshape(-1, channels))
            print(f"{name}: {len(saved)} of {seconds * rate_hz} frames, {wrong} differ")
            good &= len(saved) == seconds * rate_hz and not wrong
    first, most, last = result["memory_mb"]
    print(f"Overflows: {result['overflows']}")
    print(f"Memory: {first:.1f} MB at {SETTLED_S} s, {most:.1f} at most, {last:.1f} at the end")
    print(f"Time: {result['clock_s']:.1f} s, with {result['cpu_s']:.1f} s of processor time")
    return 0 if good and most - first < MAX_GROWTH_MB else 1


if __name__ == "__main__":
    length_s = max(2 * SETTLED_S, int(sys.argv[1])) if sys.argv[1:] else 600
    sys.exit(record(Path(sys.argv[2]), length_s) if sys.argv[2:] else main(length_s))
