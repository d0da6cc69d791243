from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest

from acoubal.errors import InputError
from acoubal.recording import Channel, Recording
from acoubal.report.inspection import MAX_COLUMNS, plot_inspection
from acoubal.report.style import save_figure
from acoubal.signal.track import SpeedTrack


def inspection(samples, rpm=3000.0, name="mic"):
    sensor = Channel(samples, 1000.0, name)
    return SimpleNamespace(
        recording=Recording((sensor,)),
        sensor=sensor,
        track=SpeedTrack(np.linspace(0, sensor.duration_s, 9), np.full(9, rpm)),
        critical_speeds_rpm=(1200.0,),
        orders=(),
        zones=(SimpleNamespace(name="steady", start_s=0.0, end_s=sensor.duration_s),),
    )


def test_a_long_tone_is_drawn_at_its_frequency_and_level_in_bounded_columns():
    tone = np.sqrt(2) * 0.1 * np.sin(2 * np.pi * 50 * np.arange(600_000) / 1000)
    (image,) = plot_inspection(inspection(tone)).axes[0].images
    levels_db, (_, _, low_hz, high_hz) = image.get_array(), image.get_extent()
    peak_hz = low_hz + (levels_db[:, 0].argmax() + 0.5) * (high_hz - low_hz) / len(levels_db)
    assert peak_hz == pytest.approx(50, abs=0.3)
    assert levels_db.max() == pytest.approx(-20, abs=0.2)
    assert levels_db.shape[1] == MAX_COLUMNS


@pytest.mark.parametrize("count", [1, 3000])
def test_silence_and_awkward_names_are_drawn(tmp_path, count):
    figure = plot_inspection(inspection(np.zeros(count), np.nan, "$\\nosuch{$ --> <b>\x1b"))
    save_figure(figure, tmp_path / "figure.SVG")
    assert ElementTree.parse(tmp_path / "figure.SVG").getroot().tag.endswith("svg")


def test_a_figure_never_replaces_a_recording(tmp_path):
    figure = plot_inspection(inspection(np.zeros(3000)))
    (tmp_path / "run.wav").write_text("mine")
    with pytest.raises(InputError, match="PNG or SVG"):
        save_figure(figure, tmp_path / "run.wav")
    assert (tmp_path / "run.wav").read_text() == "mine"
    with pytest.raises(InputError, match="cannot be written"):
        save_figure(figure, tmp_path / "missing" / "figure.png")
