"""Read the files of one run into a recording."""

import os
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from acoubal.errors import InputError
from acoubal.io.blocks import BlockSource, damaged, unreadable
from acoubal.io.channels import read_channels
from acoubal.io.formats import open_source
from acoubal.job import parse_roles
from acoubal.recording import Channel, Recording

StrPath = str | os.PathLike[str]

# Far above any sound card. A header that claims more is damaged, and would stall the resampler.
MAX_RATE_HZ = 10e6
# libsndfile's own limit. Each channel gets a resampler, so a damaged count must not be believed.
MAX_CHANNELS = 1024


def as_paths(paths: StrPath | Sequence[StrPath]) -> list[Path]:
    """One path or several, as a list that is not empty."""
    listed = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not listed:
        raise InputError("No file was given. Name a recording.")
    return [Path(path) for path in listed]


def read_recording(
    paths: StrPath | Sequence[StrPath], *, channels: Sequence[str] | None = None
) -> Recording:
    """Read one run from WAV, FLAC, MP3 or Ogg, decimated to at most the analysis rate.

    Several `paths` are several devices that recorded the same run, each with its own clock.
    `channels` gives every channel's role in file order across them: `mic`, `accel`, `tacho`, or
    `-` to skip it. Without it, all are microphones and a silent spare channel is left out.
    Channels are never mixed, and identical ones of a file count as one.

    Raises `InputError` for a file that is missing, empty, cut off or not audio.
    """
    files = as_paths(paths)
    roles = None if channels is None else parse_roles(channels)
    found: list[Channel] = []
    with ExitStack() as stack:
        sources = [_open(stack, path) for path in files]
        if roles is not None:
            _check_role_count(files, sum(source.channel_count for source in sources), len(roles))
        first = 0
        for clock, (path, source) in enumerate(zip(files, sources, strict=True)):
            own = None if roles is None else roles[first : first + source.channel_count]
            first += source.channel_count
            if own is not None and set(own) == {"-"}:
                continue
            try:
                read = read_channels(source, own, clock)
            except OSError as error:
                raise unreadable(path, error) from None
            if not read:
                raise InputError(f"{path} is empty: it has a header but no sound. Repeat the run.")
            found += read
    return Recording(_numbered(found), tuple(str(path) for path in files))


def _open(stack: ExitStack, path: Path) -> BlockSource:
    try:
        source = stack.enter_context(open_source(path))
    except OSError as error:
        raise unreadable(path, error) from None
    if source.rate_hz > MAX_RATE_HZ or source.channel_count > MAX_CHANNELS:
        raise damaged(
            path, f"its header gives {source.channel_count} channels at {source.rate_hz:.0f} Hz"
        )
    return source


def _check_role_count(files: list[Path], channels: int, roles: int) -> None:
    if channels != roles:
        raise InputError(
            f"{' and '.join(map(str, files))} {'has' if len(files) == 1 else 'have'} "
            f"{channels} channel{'s' * (channels != 1)}, but {roles} "
            f"{'role was' if roles == 1 else 'roles were'} given. "
            "Give one role for each channel, with - for any to skip."
        )


def _numbered(channels: list[Channel]) -> tuple[Channel, ...]:
    """Number the channels that share a role."""
    totals = Counter(channel.role for channel in channels)
    seen: Counter[str] = Counter()
    named = []
    for channel in channels:
        seen[channel.role] += 1
        number = f" {seen[channel.role]}" if totals[channel.role] > 1 else ""
        named.append(replace(channel, name=channel.name + number))
    return tuple(named)
