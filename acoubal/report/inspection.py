"""The figure of one recording: spectrogram, speed track, critical speeds and zones."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from acoubal.arrays import Floats
from acoubal.recording import Channel
from acoubal.report import style
from acoubal.report.orders import draw_orders
from acoubal.signal.track import SpeedTrack
from acoubal.signal.zones import Zone

if TYPE_CHECKING:
    from acoubal.pipeline.inspection import Inspection

# About one column to a pixel. A longer recording is sampled, so the cost of drawing is bounded.
MAX_COLUMNS = 1000
# Enough to show 2X and 3X, by which a reader can tell whether the track is on 1X.
ORDERS_SHOWN = 3.3
# With no machine found, show the range in which 1X can lie (60,000 rpm).
DEFAULT_TOP_HZ = 1000.0
# A window of this many periods of the top frequency resolves about a hundred lines below it.
WINDOW_PERIODS = 100
RANGE_DB = 60.0
MAX_TITLE_CHARACTERS = 70
# A letter's width and a line's height, as shares of the smallest speed plot.
LETTER_SHARE, LINE_SHARE = 0.025, 0.11

_ZONE_COLORS = {"run-up": style.ORANGE, "steady": style.SKY, "A": style.GREEN, "B": style.PURPLE}


def plot_inspection(inspection: "Inspection") -> Figure:
    """Draw the spectrogram with the tracked speed on it, above the speed and its zones.

    With a tacho, the Bode and polar plots and the order spectrum come below them.
    """
    orders, critical_rpm = inspection.orders, inspection.critical_speeds_rpm
    names = [Path(file).name for file in inspection.recording.files]
    title = style.label(", ".join([*names, inspection.sensor.name]), MAX_TITLE_CHARACTERS)
    with style.styled():
        figure = style.new_figure(9, 12.5 if orders else 6.5)
        panel: Figure | SubFigure = figure
        if orders:
            grid = figure.add_gridspec(2, 1)
            panel, lower = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
            draw_orders(lower, orders[0], critical_rpm)
        _draw_run(panel, title, inspection.sensor, inspection.track, inspection.zones, critical_rpm)
    return figure


def plot_run(
    title: str,
    sensor: Channel,
    track: SpeedTrack,
    zones: Sequence[Zone],
    critical_rpm: Sequence[float],
) -> Figure:
    """The same for one run of a job, at the size of the report's figures."""
    figure = style.new_figure(style.WIDTH, 4.3)
    _draw_run(figure, title, sensor, track, zones, critical_rpm)
    return figure


def _draw_run(
    panel: Figure | SubFigure,
    title: str,
    sensor: Channel,
    track: SpeedTrack,
    zones: Sequence[Zone],
    critical_rpm: Sequence[float],
) -> None:
    top_hz = ORDERS_SHOWN * float(np.nanmax(track.rpm)) / 60 if track.found else DEFAULT_TOP_HZ
    above, below = panel.subplots(2, sharex=True, height_ratios=(3, 2))
    _draw_spectrogram(panel, above, sensor, min(top_hz, sensor.rate_hz / 2))
    if track.found:
        # Dots leave the line that was followed visible beneath them.
        above.plot(track.time_s, track.rpm / 60, ":", color=style.ORANGE, label="1X")
        above.legend(loc="upper right", frameon=True, fontsize=8)
    _draw_speed(below, track, zones, critical_rpm, sensor.duration_s)
    above.set_title(title)
    below.set_xlim(0, sensor.duration_s)


def _spectrogram_db(sensor: Channel, top_hz: float) -> tuple[Floats, Floats]:
    """Frequencies, and the RMS level a tone would have at each, in evenly spaced columns."""
    count = len(sensor.samples)
    size = max(4, min(round(WINDOW_PERIODS * sensor.rate_hz / top_hz), count // 4))
    window = np.hanning(size)
    padded_size = 2 ** int(np.ceil(np.log2(2 * size)))
    frequencies_hz = np.fft.rfftfreq(padded_size, 1 / sensor.rate_hz)
    kept = int(np.searchsorted(frequencies_hz, top_hz)) + 1
    columns = min(MAX_COLUMNS, max(1, 16 * count // size))
    levels = np.empty((len(frequencies_hz[:kept]), columns))
    for column in range(columns):
        centre = (column + 0.5) * count / columns
        start = max(0, min(round(centre - size / 2), count - size))
        frame = sensor.samples[start : start + size].astype(float)
        spectrum = np.fft.rfft((frame - frame.mean()) * window[: len(frame)], padded_size)
        levels[:, column] = np.abs(spectrum[:kept]) * np.sqrt(2) / window.sum()
    return frequencies_hz[:kept], 20 * np.log10(np.maximum(levels, 1e-12))


def _draw_spectrogram(
    figure: Figure | SubFigure, axes: Axes, sensor: Channel, top_hz: float
) -> None:
    frequencies_hz, levels_db = _spectrogram_db(sensor, top_hz)
    loudest_db, half_bin_hz = float(levels_db.max()), float(frequencies_hz[1]) / 2
    # The typical level is the noise: start there, so that weak lines show, within sane limits.
    range_db = float(np.clip(loudest_db - np.median(levels_db), RANGE_DB / 3, RANGE_DB))
    image = axes.imshow(
        levels_db,
        origin="lower",
        aspect="auto",
        extent=(0, sensor.duration_s, -half_bin_hz, float(frequencies_hz[-1]) + half_bin_hz),
        cmap=style.LEVEL_COLORMAP,
        vmin=loudest_db - range_db,
        vmax=loudest_db,
    )
    label = f"Level (dB re 1 {style.level_unit(sensor.unit)} RMS)"
    figure.colorbar(image, cax=axes.inset_axes((1.02, 0, 0.035, 1)), label=label)
    axes.set(ylabel="Frequency (Hz)", ylim=(0, top_hz))


def _draw_speed(
    axes: Axes,
    track: SpeedTrack,
    zones: Sequence[Zone],
    critical_rpm: Sequence[float],
    duration_s: float,
) -> None:
    axes.set(xlabel="Time (s)", ylabel="Speed (rpm)")
    if not track.found:
        axes.text(0.5, 0.5, "No running machine found", ha="center", transform=axes.transAxes)
        axes.set_yticks([])
        return
    top_rpm = 1.1 * max([float(np.nanmax(track.rpm)), *critical_rpm])
    axes.plot(track.time_s, track.rpm, color=style.BLUE)
    axes.set_ylim(0, top_rpm)
    free_s = -duration_s
    for zone in zones:
        color = _ZONE_COLORS.get(zone.name, style.SKY)
        axes.axvspan(zone.start_s, zone.end_s, color=color, alpha=0.3, linewidth=0)
        # A name moves right if its zone is too near the last one.
        half_s = LETTER_SHARE * duration_s * (len(zone.name) + 1) / 2
        middle_s = max((zone.start_s + zone.end_s) / 2, free_s + half_s)
        free_s = middle_s + half_s
        axes.text(middle_s, 1.02, zone.name, ha="center", transform=axes.get_xaxis_transform())
    named: list[float] = []
    for rpm in critical_rpm:
        axes.axhline(rpm, color=style.VERMILION, linestyle="--", linewidth=1)
        if not named or rpm - named[-1] > LINE_SHARE * top_rpm:
            named.append(rpm)
    if named:
        critical = axes.secondary_yaxis("right")
        critical.set_ticks(named, [f"{rpm:.0f}" for rpm in named], fontsize=8)
        critical.set_ylabel("Critical (rpm)")
