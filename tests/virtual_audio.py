"""Virtual inputs that real PortAudio can record from, on Linux.

PortAudio reads its ALSA settings once, so whatever records runs in a process of its own.
"""

import ctypes.util
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import soundfile
from optional import lacking

# Generous, since it is only ever waited out by a test that fails.
PATIENCE_S = 90
# A process started this way dies with its parent, even if that is killed.
TIED = ["setpriv", "--pdeathsig", "KILL"]


def require(*, server):
    """Skip without the system packages, or fail if ACOUBAL_REQUIRE=1."""
    present = sys.platform == "linux" and ctypes.util.find_library("portaudio")
    present = present and shutil.which("setpriv")
    if present and server:
        plugin = "alsa-lib/libasound_module_pcm_pulse.so"
        present = all(map(shutil.which, ("pulseaudio", "pacat", "pactl"))) and any(
            any(Path("/usr").glob(f"{folder}/{plugin}")) for folder in ("lib*", "lib/*")
        )
    if not present:
        lacking("Linux with libportaudio2 libasound2-plugins pulseaudio pulseaudio-utils")


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)


def wait_for_sound(recorder, path, seconds):
    """Wait until a recorder that is still running has saved this much."""

    def long_enough():
        assert recorder.poll() is None, recorder.communicate()
        begun = path.exists() and path.stat().st_size > 1000
        return begun and soundfile.info(path).duration >= seconds

    wait_until(long_enough, f"sound in {path.name}")


class Inputs:
    """A private set of ALSA devices, and the processes that use them."""

    def __init__(self, folder):
        self.folder = folder
        self._processes = []
        self._devices = {}
        (folder / "client.conf").write_text("autospawn = no\n")
        self.env = {
            **os.environ,
            "ALSA_CONFIG_PATH": str(folder / "alsa.conf"),
            "HOME": str(folder),
            "XDG_CONFIG_HOME": str(folder),
            "XDG_RUNTIME_DIR": str(folder),
            "PULSE_CLIENTCONFIG": str(folder / "client.conf"),
            "PULSE_SERVER": f"unix:{folder}/socket",
            "DBUS_SESSION_BUS_ADDRESS": "disabled:",
            "DBUS_SYSTEM_BUS_ADDRESS": "disabled:",
            "OPENBLAS_NUM_THREADS": "1",
            "COLUMNS": "80",
        }
        self._define("default", "type null")

    def start(self, *command, **options):
        process = subprocess.Popen([*TIED, *map(str, command)], env=self.env, **options)
        self._processes.append(process)
        return process

    def python(self, *args):
        """Start Python with its output captured."""
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return self.start(sys.executable, *args, stdin=subprocess.DEVNULL, text=True, **pipes)

    def acoubal(self, *args):
        return self.python("-m", "acoubal_cli", *args)

    def close(self):
        for process in reversed(self._processes):
            with process:
                process.kill()

    def _define(self, name, body):
        self._devices[name] = f'pcm."{name}" {{ {body} }}\n'
        (self.folder / "alsa.conf").write_text("".join(self._devices.values()))


class Unpaced(Inputs):
    """Inputs that deliver a file bit for bit, as fast as it is read, from its start each time."""

    def add(self, name, samples):
        path = self.folder / f"{name}.raw"
        np.asarray(samples, "<f4").tofile(path)
        source = f'file "/dev/null" infile "{path}" format raw'
        self._define(name, f"type file slave.pcm {{ type null }} {source}")


class SoundServer(Inputs):
    """Inputs that run in real time, on a private PulseAudio."""

    def __init__(self, folder):
        super().__init__(folder)
        self._sinks, self._players = {}, {}
        self.daemon = None

    def add(self, name, rate_hz, channels=1):
        sink = f"sink{len(self._sinks)}"
        self._sinks[name] = (sink, rate_hz, channels)
        self._define(
            name, f'type pulse server "{self.env["PULSE_SERVER"]}" device "{sink}.monitor"'
        )

    def boot(self):
        """Start the server, or start it again after it was killed."""
        socket = self.folder / "socket"
        socket.unlink(missing_ok=True)
        modules = [
            f"module-null-sink sink_name={sink} rate={rate_hz} channels={channels} "
            "format=float32le norewinds=1"
            for sink, rate_hz, channels in self._sinks.values()
        ]
        modules.append(f"module-native-protocol-unix socket={socket} auth-anonymous=1")
        self.daemon = self.start(
            *("pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no"),
            *("--disable-shm", "--realtime=no", "--high-priority=no"),
            *(word for module in modules for word in ("-L", module)),
            stderr=subprocess.DEVNULL,
        )
        wait_until(socket.exists, "the sound server")

    def play(self, sounds):
        """Replace what the named inputs hear, and return once it is playing.

        Each sound is an array, or the path of raw float32 samples.
        """
        for name in sounds.keys() & self._players.keys():
            self._players[name].kill()
            self._players[name].wait()
        for name, sound in sounds.items():
            sink, rate_hz, channels = self._sinks[name]
            path = sound if isinstance(sound, Path) else self.folder / f"{sink}.raw"
            if path is not sound:
                np.asarray(sound, "<f4").tofile(path)
            self._players[name] = self.start(
                *("pacat", "--raw", "--format=float32le", f"--rate={rate_hz}", "-d", sink),
                *(f"--channels={channels}", "--latency-msec=2000", path),
                stderr=subprocess.DEVNULL,
            )
        marks = [f'application.process.id = "{self._players[name].pid}"' for name in sounds]
        wait_until(lambda: all(m in self._pactl("list", "sink-inputs") for m in marks), "playback")

    def remove(self, name):
        """Unplug one input. The server moves its listeners to another."""
        modules = self._pactl("list", "short", "modules").splitlines()
        line = next(line for line in modules if f"sink_name={self._sinks[name][0]} " in line)
        self._pactl("unload-module", line.split()[0])

    def _pactl(self, *args):
        options = {"env": self.env, "capture_output": True, "text": True, "timeout": PATIENCE_S}
        return subprocess.run(["pactl", *args], **options).stdout


@contextmanager
def opened(kind):
    # Not under tmp_path, since a socket's path must be short.
    with tempfile.TemporaryDirectory(prefix="acoubal-") as folder:
        inputs = kind(Path(folder))
        try:
            yield inputs
        finally:
            inputs.close()


@pytest.fixture
def unpaced():
    require(server=False)
    with opened(Unpaced) as inputs:
        yield inputs


@pytest.fixture
def server():
    require(server=True)
    with opened(SoundServer) as inputs:
        yield inputs
