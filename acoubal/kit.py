"""The weights a person has to hand."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class KitWeight:
    """One kind of weight, or one stack of them, that fills a hole.

    ``radius_mm`` is where it sits once fitted; with it, the weight is worth mass times radius.
    ``count`` is how many there are, or None for as many as needed. A weight that is not
    ``enabled`` stays on the list but is never chosen.
    """

    name: str
    mass: float
    radius_mm: float | None = None
    count: int | None = None
    enabled: bool = True
