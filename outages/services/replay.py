"""Storing a file of fault events: all of them or none, unless the invalid ones are to be skipped."""

from pathlib import Path

from django.db import transaction

from feeders.models import Network
from foundation.errors import InputError, Origin, Problem
from foundation.intake import limits
from foundation.intake.delimited import read_text
from outages.formats.events import read_lines
from outages.models import FaultEvent
from outages.services import events


@transaction.atomic
def store_file(path: Path, network: Network, *, skip_invalid: bool) -> tuple[list[FaultEvent], list[Problem]]:
    """Return the events, new or known, and the lines that were skipped. None is located or tracked."""
    if not path.is_file():
        raise InputError("there is no such file", Origin(str(path)))
    limits.check_size(path.stat().st_size, limits.FILE_BYTES, path.name)
    stored, problems = [], []
    for line in read_lines(read_text(path, path.name), path):
        if isinstance(line, Problem):
            problems.append(line)
            continue
        try:
            stored.append(events.receive(network, line[1], queue=False, is_replay=True, origin=line[0])[0])
        except InputError as error:
            problems += error.problems
    if problems and not (skip_invalid and stored):
        raise InputError(problems)
    if not stored:
        raise InputError("the file holds no event", Origin(path.name))
    return stored, problems
