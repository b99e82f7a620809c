"""From a vetted script to a reading: run it, solve it, and take its elements and coordinates."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from opendssdirect import DSSException, dss

from feeders.engine.elements import Elements
from feeders.formats.opendss import circuit
from feeders.formats.opendss.coordinates import coordinates_beside
from feeders.formats.opendss.extraction import extract
from feeders.formats.opendss.folder import ModelFolder
from feeders.formats.opendss.leftovers import without_leftovers
from feeders.formats.opendss.model import Findings, Model
from feeders.formats.reading import NetworkReading
from foundation.errors import InputError, Origin


def build(
    model: Model,
    master: Path,
    folder: ModelFolder,
    findings: Findings,
    report_progress: Callable[[Origin], None],
) -> NetworkReading:
    """The copies of the script's data files must be in the working directory."""
    circuit.run(model, findings, report_progress)
    whole_model = Origin(folder.label(master))
    report_progress(whole_model)
    try:
        circuit.solve(model, findings)
        if not dss.Solution.Converged():
            findings.warn("The model's power flow does not converge, so check its taps and capacitor states")
        elements = without_leftovers(extract(model, findings), findings)
    except DSSException as error:
        raise InputError(circuit.explain(error), circuit.culprit(error, model) or whole_model) from error
    elements = _with_coordinates(elements, model, master, folder, findings)
    return NetworkReading(elements, findings.problems, findings.warnings(), findings.for_the_report())


def _with_coordinates(
    elements: Elements, model: Model, master: Path, folder: ModelFolder, findings: Findings
) -> Elements:
    places = model.coordinates
    if not places:
        file_name, places = coordinates_beside(master, folder, {bus.name for bus in elements.buses})
        if places:
            findings.warn("The script loads no coordinates, so they were taken from", file_name)
    given: dict[str, dict[str, Any]] = dict(places)
    return replace(elements, buses=tuple(replace(bus, **given.get(bus.name, {})) for bus in elements.buses))
