"""The `--report` option, and the page that a command writes."""

import shlex
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from acoubal.errors import InputError

from . import output

if TYPE_CHECKING:
    from acoubal.job import Job
    from acoubal.pipeline.comparison import Comparison
    from acoubal.pipeline.fitting import PlaneFit
    from acoubal.pipeline.study import Study
    from acoubal.solution import Solution
    from acoubal.weights import Weight

Report = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Write a report as one .html file.")
]
JOB_REPORT = "report.html"


def check(path: Path | None) -> None:
    """Refuse a report that could not be written, before the work that it is about."""
    if path is None:
        return
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a report is a web page. End its name with .html.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file for the report.")


@dataclass(frozen=True)
class Page:
    """Where a report goes, if anywhere, and the evidence for it."""

    path: Path | None
    job: "Job | None" = None
    study: "Study | None" = None
    comparison: "Comparison | None" = None
    true: "Sequence[Weight]" = ()
    title: str = ""

    def write(self, solution: "Solution", fits: "Sequence[PlaneFit]" = ()) -> None:
        """Write the report of `solution`, if one was asked for."""
        if self.path is None:
            return
        with output.progress() as progress:
            progress("Drawing the report", 0.3)
            from acoubal.report.page import write_report

            write_report(
                self.path,
                solution,
                study=self.study,
                fits=fits,
                comparison=self.comparison,
                job=self.job,
                title=self.title,
                settings={"Command": shlex.join(["acoubal", *sys.argv[1:]])},
                true=self.true,
            )
