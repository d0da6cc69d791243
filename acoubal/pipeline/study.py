"""Everything that is measured in a job's recordings before a method is chosen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from acoubal.errors import InputError
from acoubal.io.recordings import Profiles, read_recording
from acoubal.job import Job
from acoubal.pipeline.hints import Hints, Progress
from acoubal.readings import Run
from acoubal.recording import Channel, Recording, Span
from acoubal.signal.critical import critical_speeds_rpm
from acoubal.signal.locked import locked_trackings, suggested_pulses
from acoubal.signal.orders import OrderSpectrum, fastest_span, order_spectrum
from acoubal.signal.profile import Profile, measure_order
from acoubal.signal.speed import Tracking, track_runs
from acoubal.signal.tacho import Shaft, read_tachos
from acoubal.signal.zones import Zone, find_zones, zone_speeds
from acoubal.solution import Notice

# The share of the time that reading takes, for the progress bar.
READING_SHARE = 0.2
# A device reports lost samples with the block that follows, so the gap is only known this closely.
OVERFLOW_MARGIN_S = 0.1
# A stated speed this near the tacho's, as an ln ratio, settles the number of pulses.
CONFIRMED = 0.22
# More turns than this with a missed or an extra pulse are worth a word.
MANY_REPAIRS = 0.03

_TACHO_FAULTS = {
    "dead": "gives no pulses",
    "erratic": "gives no regular pulses",
    "hum": "gives only mains hum",
}


@dataclass(frozen=True, eq=False)
class Sensor:
    """One sensor through a job. Each field has one entry for each run.

    `shafts` is empty unless a tacho on the sensor's own clock gave the speed of every run.
    """

    channels: tuple[Channel, ...]
    trackings: tuple[Tracking, ...]
    profiles: tuple[Profile, ...]
    shafts: tuple[Shaft, ...] = ()

    @property
    def phased(self) -> bool:
        """Whether every run has the same zero mark, so that their phases can be compared."""
        marks = {shaft.mark for shaft in self.shafts}
        return len(marks) == 1 and None not in marks

    @property
    def name(self) -> str:
        """The sensor's name, such as `mic`."""
        return self.channels[0].name

    @property
    def unit(self) -> str:
        """The unit of its levels."""
        return f"{self.channels[0].unit} RMS"

    @property
    def top_rpm(self) -> float:
        """The highest speed that every tracked run reaches; NaN if none is tracked."""
        tops = [np.nanmax(t.track.rpm) for t in self.trackings if t.track.found]
        return float(min(tops, default=np.nan))


@dataclass(frozen=True, eq=False)
class Study:
    """The runs of a job, with the speed and the 1X that each sensor shows in each."""

    runs: tuple[Run, ...]
    recordings: tuple[Recording, ...]
    sensors: tuple[Sensor, ...]
    critical_speeds_rpm: tuple[float, ...]
    hints: Hints
    tacho_notices: tuple[Notice, ...] = ()

    @property
    def phased(self) -> bool:
        """Whether some sensor shares its clock with a once-a-turn mark in every run."""
        return any(sensor.phased for sensor in self.sensors)

    def zone_speeds(self, sensor: Sensor) -> dict[str, tuple[float, float]]:
        """The lowest and highest speed of each sweep zone."""
        passed = [rpm for rpm in self.critical_speeds_rpm if rpm < sensor.top_rpm]
        return zone_speeds(passed, sensor.top_rpm)

    def zones(self, sensor: Sensor, run: int) -> tuple[Zone, ...]:
        """The zones of one run, in the time of that sensor's own recording."""
        channel, track = sensor.channels[run], sensor.trackings[run].track
        return find_zones(channel, track, self.zone_speeds(sensor), self.critical_speeds_rpm)


def read_run(job: Job, run: Run, profiles: Profiles | None = None) -> Recording:
    """One run of `job`, calibrated by `profiles` or the job's own, with overflows as dropouts."""
    own = [job.folder / name if name not in ("", "-") else None for name in job.profiles]
    recording = read_recording(job.paths(run), channels=job.channels, profiles=profiles or own)
    overflows_s = dict(enumerate(run.overflows_s))
    channels = (_with_gaps(c, overflows_s.get(c.clock, ())) for c in recording.channels)
    return replace(recording, channels=tuple(channels))


def _with_gaps(channel: Channel, times_s: Sequence[float]) -> Channel:
    if not times_s:
        return channel
    gaps = [
        (max(0.0, at - OVERFLOW_MARGIN_S), min(channel.duration_s, at + OVERFLOW_MARGIN_S))
        for at in times_s
    ]
    merged: list[Span] = []
    for start, end in sorted([*channel.dropouts, *gaps]):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        elif start < end:
            merged.append((start, end))
    return replace(channel, dropouts=tuple(merged))


def study_job(
    job: Job, hints: Hints, progress: Progress | None = None, *, profiles: Profiles | None = None
) -> Study:
    """Read and measure a job. `hints` and `profiles` go before what the job itself says."""
    report = progress or (lambda label, share: None)
    recordings = []
    for index, run in enumerate(job.runs):
        report(f"Reading {run.name}", READING_SHARE * index / len(job.runs))
        recordings.append(read_run(job, run, profiles))
    merged = replace(
        hints,
        rpm=hints.rpm or job.rotor.rpm,
        blades=hints.blades or job.rotor.blades,
        pulses_per_rev=hints.pulses_per_rev or job.rotor.pulses_per_rev,
        critical_rpm=hints.critical_rpm or tuple(job.rotor.critical_rpm or ()),
    )
    return study_recordings(job.runs, recordings, merged, report)


def study_recordings(
    runs: Sequence[Run],
    recordings: Sequence[Recording],
    hints: Hints | None = None,
    progress: Progress | None = None,
) -> Study:
    """Measure recordings that are already in memory, one for each of `runs`."""
    hints = hints or Hints()
    _require_same_sensors(runs, recordings)
    by_sensor = list(zip(*(recording.sensors for recording in recordings), strict=True))
    clocks = {channels[0].clock for channels in by_sensor}
    steps = iter(np.linspace(READING_SHARE, 1, 2 * len(runs) * len(clocks)))

    def step() -> None:
        if progress:
            progress("Following the speed", next(steps, 1.0))

    notices: list[Notice] = []
    trackings: dict[int, tuple[Tracking, ...]] = {}
    shafts: dict[int, tuple[Shaft, ...]] = {}
    tachos = {c.clock for r in recordings for c in r.channels if c.role == "tacho"}
    guide = hints
    # A tacho's clock goes first, so that its speed can guide the tracker on the others.
    for clock in sorted(clocks, key=lambda clock: (clock not in tachos, clock)):
        own = _clearest_first([c for c in by_sensor if c[0].clock == clock])
        read: list[Shaft | None] = [None] * len(runs)
        locked: dict[int, Tracking] = {}
        if clock in tachos:
            step()
            read, locked = _lock(runs, recordings, own[0], hints, notices)
        elif tachos:
            notices.append(_two_clocks([channels[0].name for channels in own]))
        if locked:
            top_rpm = np.median([np.nanmax(t.track.rpm) for t in locked.values()])
            guide = replace(hints, rpm=float(top_rpm))
        tracked = _track(own, guide, step) if len(locked) < len(runs) else ()
        trackings[clock] = tuple(locked.get(run) or tracked[run] for run in range(len(runs)))
        shafts[clock] = () if tracked else tuple(filter(None, read))
    sensors = []
    for channels in by_sensor:
        clock = channels[0].clock
        profiles = tuple(map(measure_order, channels, trackings[clock]))
        sensors.append(Sensor(channels, trackings[clock], profiles, shafts[clock]))
    critical = tuple(sorted(hints.critical_rpm)) or critical_speeds_rpm(
        [profile for sensor in sensors for profile in sensor.profiles]
    )
    return Study(tuple(runs), tuple(recordings), tuple(sensors), critical, hints, tuple(notices))


def _clearest_first(sensors: list[tuple[Channel, ...]]) -> list[tuple[Channel, ...]]:
    # An accelerometer hears less of the room than a microphone does.
    return sorted(sensors, key=lambda c: (c[0].role == "mic", -(c[0].rms or 0)))


def _two_clocks(names: Sequence[str]) -> Notice:
    message = (
        f"The tacho and {', '.join(names)} were recorded by different devices. Their clocks drift "
        "apart, so there is no phase between them. For phase, record both on the inputs of one "
        "device. Otherwise record three trial runs for each plane."
    )
    return Notice("two-clocks", message, None, "note")


def _lock(
    runs: Sequence[Run],
    recordings: Sequence[Recording],
    sensor: tuple[Channel, ...],
    hints: Hints,
    notices: list[Notice],
) -> tuple[list[Shaft | None], dict[int, Tracking]]:
    """The tacho on a sensor's clock, and the trackings of the runs in which it can be used."""
    channels = [
        next(
            (c for c in recording.channels if c.role == "tacho" and c.clock == take.clock),
            Channel(np.zeros(0), take.rate_hz),
        )
        for recording, take in zip(recordings, sensor, strict=True)
    ]
    shafts = read_tachos(channels, hints.pulses_per_rev or 1)
    good = {run: shaft for run, shaft in enumerate(shafts) if not shaft.fault}
    spectra = [order_spectrum(sensor[r], s, fastest_span(s.track)) for r, s in good.items()]
    notices += _pulse_notices(runs, shafts)
    if good and (miscount := _miscount(list(good.values()), spectra, hints)):
        notices.insert(0, miscount)
        return [None] * len(runs), {}
    if good and {shaft.mark for shaft in good.values()} not in ({"single"}, {"wide"}, {"gap"}):
        message = (
            f"The tacho's pulses show no zero mark that is the same "
            "in every run, so it gives the speed but no phase. For phase, leave one mark on the "
            "shaft, or make one twice as wide as the others."
        )
        notices.insert(0, Notice("tacho", message, None, "note"))
    trackings = locked_trackings([sensor[run] for run in good], list(good.values()), spectra)
    return [good.get(run) for run in range(len(runs))], dict(zip(good, trackings, strict=True))


def _pulse_notices(runs: Sequence[Run], shafts: Sequence[Shaft]) -> list[Notice]:
    faults, repairs = [], []
    everywhere = len({shaft.fault for shaft in shafts}) == 1
    for run, shaft in enumerate(shafts):
        where = f' in "{runs[run].name}"' if len(runs) > 1 else ""
        if shaft.fault:
            message = (
                f"The tacho {_TACHO_FAULTS[shaft.fault]}{'' if everywhere else where}, so there is "
                "no phase, and the speed was sought in the vibration. Check its power, its cable, "
                "its aim at the mark and the order in --channels, and record again."
            )
            faults.append(Notice("tacho", message, None if everywhere else run))
        elif shaft.repaired > MANY_REPAIRS and not shaft.pattern:
            message = (
                f"The tacho missed or added a pulse in {shaft.repaired:.0%} of the turns{where}. "
                "That was allowed for. Clean the mark, and aim the tacho squarely at it."
            )
            repairs.append(Notice("tacho", message, run, "note"))
    return [*dict.fromkeys(faults), *repairs]


def _miscount(
    shafts: Sequence[Shaft], spectra: Sequence[OrderSpectrum | None], hints: Hints
) -> Notice | None:
    """A notice if the pulses a turn are not as given; 1X would then be some other order."""
    given = hints.pulses_per_rev or 1
    top_rpm = float(np.median([np.nanmax(shaft.track.rpm) for shaft in shafts]))
    patterns = {shaft.pattern for shaft in shafts}
    pattern = patterns.pop() if len(patterns) == 1 else None
    count = pattern or suggested_pulses(spectra, given)
    rpm = top_rpm * given / count
    if count == given:
        return None
    if hints.rpm and abs(np.log(hints.rpm / top_rpm)) < min(
        CONFIRMED, abs(np.log(hints.rpm / rpm))
    ):
        return None
    message = (
        f"The tacho seems to give {count} pulse{'s' * (count > 1)} a turn, not {given}: "
        f"{'their pattern' if pattern else 'the vibration'} points to {rpm:.0f} rpm, not "
        f"{top_rpm:.0f}. So the tacho was not used. Give --pulses-per-rev {count}, or, if "
        f"{top_rpm:.0f} rpm is right, --rpm {top_rpm:.0f}."
    )
    return Notice("tacho", message)


def _track(
    sensors: list[tuple[Channel, ...]], hints: Hints, step: Callable[[], None]
) -> tuple[Tracking, ...]:
    """One speed track for the sensors of a device, from the first that shows every run."""
    tried = []
    for channels in sensors:
        tried.append(track_runs(channels, rpm=hints.rpm, blades=hints.blades, step=step))
        if all(tracking.track.found for tracking in tried[-1]):
            break
    return tuple(max(tried, key=lambda runs: sum(tracking.track.found for tracking in runs)))


def _require_same_sensors(runs: Sequence[Run], recordings: Sequence[Recording]) -> None:
    def label(index: int) -> str:
        return ", ".join(Path(name).name for name in recordings[index].files) or runs[index].name

    roles = [[channel.role for channel in recording.sensors] for recording in recordings]
    for index, found in enumerate(roles):
        if not found:
            raise InputError(
                f"{label(index)} has no microphone or accelerometer channel. Give at least one "
                "channel such a role with --channels."
            )
        if found != roles[0]:
            raise InputError(
                f"{label(index)} holds the sensors {', '.join(found)}, but {label(0)} holds "
                f"{', '.join(roles[0])}. Record every run with the same sensors, or choose the "
                "channels with --channels."
            )
        for channel, first in zip(recordings[index].sensors, recordings[0].sensors, strict=True):
            if channel.unit != first.unit:
                raise InputError(
                    f"{label(index)} reads in {channel.unit}, but {label(0)} in {first.unit}, so "
                    "their levels cannot be compared. An audio editor drops a file's calibration: "
                    "use the original files, or give one calibration for all with --profile."
                )
