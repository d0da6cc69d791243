"""Tell a file's format from its content, and open it as a source of blocks."""

import stat
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path

from acoubal.errors import InputError
from acoubal.io.blocks import BlockSource, cut_off, unreadable
from acoubal.io.coded import open_flac, open_ogg
from acoubal.io.mp3 import is_mp3, open_mp3, tag_bytes
from acoubal.io.wav import is_wav, open_wav

Opener = Callable[[Path], AbstractContextManager[BlockSource]]

FORMATS: tuple[tuple[Callable[[bytes], bool], Opener], ...] = (
    (is_wav, open_wav),
    (lambda head: head.startswith(b"fLaC"), open_flac),
    (lambda head: head.startswith(b"OggS"), open_ogg),
    (lambda head: _other_kind(head) is None and is_mp3(head), open_mp3),
)
"""A test of a file's first bytes, and how to open a file that passes it."""

# Enough for several of the longest MP3 frames.
HEAD_BYTES = 8192
# In a folder, a file named like this is taken as a run even if it cannot be read. The person then
# hears what is wrong with it, and the later runs do not slip onto the wrong angles.
RECORDING_SUFFIXES = frozenset(
    {".wav", ".wave", ".bwf", ".rf64", ".flac", ".mp3", ".ogg", ".oga", ".opus"}
    | {".m4a", ".aac", ".aif", ".aiff", ".caf", ".wma", ".amr"}
)
OTHER_KINDS = (
    (4, b"ftyp", "an MP4 file (m4a, mp4 or mov)"),
    (8, b"AIF", "an AIFF file"),
    (8, b"AVI ", "an AVI video"),
    (0, b"caff", "a CAF file"),
    (0, b"#!AMR", "an AMR file"),
    (0, b"\x1a\x45\xdf\xa3", "a WebM or Matroska file"),
    (0, b"\x30\x26\xb2\x75", "a WMA file"),
    (0, b"\xff\xf1", "an AAC file"),
    (0, b"\xff\xf9", "an AAC file"),
    (0, b"PK\x03\x04", "a zip archive"),
)
"""Formats that may well hold a recording but are not read: offset, signature and name."""


def open_source(path: Path) -> AbstractContextManager[BlockSource]:
    """Open a recording of any known format, or say why `path` is not one."""
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise InputError(f"{path} is a folder, not a recording. Name a file inside it.")
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{path} is a pipe or a device. Save the recording to a file first.")
    if not status.st_size:
        raise InputError(
            f"{path} is empty (0 bytes). Copy it from the recorder again, or repeat the run."
        )
    head = _head(path)
    if not head:
        raise cut_off(path, "it ends before the sound starts")
    for matches, opener in FORMATS:
        if matches(head):
            return opener(path)
    if kind := _other_kind(head):
        raise InputError(
            f"{path} is {kind}, which acoubal does not read. Save the sound as WAV or FLAC."
        )
    raise InputError(f"{path} is not an audio file. Give a WAV, FLAC, MP3 or Ogg recording.")


def is_recording(path: Path) -> bool:
    """Whether a file found in a folder is meant as a recording, by its name or its content."""
    try:
        if path.suffix.lower() in RECORDING_SUFFIXES:
            return not path.is_dir()
        head = _head(path) if path.is_file() else b""
    except OSError as error:
        raise unreadable(path, error) from None
    return any(matches(head) for matches, _ in FORMATS)


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        file.seek(tag_bytes(file.read(10)))
        return file.read(HEAD_BYTES)


def _other_kind(head: bytes) -> str | None:
    return next((kind for at, mark, kind in OTHER_KINDS if head.startswith(mark, at)), None)
