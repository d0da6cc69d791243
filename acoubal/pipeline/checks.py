"""Checks of a job's recordings. Each names the run, the cause and what to redo."""

from acoubal.pipeline.findings import Findings, Ledger
from acoubal.pipeline.study import Study
from acoubal.pipeline.take_checks import check_damage, check_life, check_machine

__all__ = ["Findings", "check_study"]

# The order matters: a run that one check drops is not blamed again by a later one.
CHECKS = (check_life, check_damage, check_machine)


def check_study(study: Study) -> Findings:
    """Look for faults in the recordings of a job, or of one run.

    Every notice is a `caution` or a `note`. Whether what remains can be solved is for the caller
    to decide.
    """
    ledger = Ledger(study)
    for check in CHECKS:
        check(ledger)
    return ledger.findings()
