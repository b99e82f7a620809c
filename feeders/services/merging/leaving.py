"""What becomes of all that stands on an element which the files have split, replaced or dropped.

It moves to what has taken the element's place. If nothing has, the element stays for its sake.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import Any

from feeders.models import Branch, Bus, Customer, Device, Generator, Ied, Load, Regulator, Shunt, Source
from feeders.models.retirement import BATCH_ROWS
from feeders.services.merging.elements import BranchMerge
from feeders.services.merging.run import Run
from foundation.changes import Change

NAMES_SHOWN = 3
_AT_BUSES = [
    (Branch, "from_bus"),
    (Branch, "to_bus"),
    *((m, "bus") for m in (Source, Load, Generator, Shunt, Ied)),
]
# Each table comes before those that it stands on.
_STANDING_ON: dict[str, list[tuple[Any, str]]] = {
    "loads": [(Customer, "load")],
    "branches": [(Device, "branch"), (Regulator, "branch"), (Ied, "branch")],
    "buses": _AT_BUSES,
}


def settle(run: Run) -> None:
    """Leave nothing in service on a row that is still leaving."""
    lines: BranchMerge = run.tables["branches"]
    for model in (Device, Regulator):
        _follow_lines(run, lines, model)
    _follow_lines_with_ieds(run, lines)
    _hold(run, "loads")
    _hold(run, "branches")
    _follow_buses(run, lines.succession.buses)
    _hold(run, "buses")


def _staying(run: Run, model: Any, column: str, ids: Collection[int]) -> Iterator[Any]:
    merge = _merge_of(run, model)
    ordered = sorted(ids)
    for start in range(0, len(ordered), BATCH_ROWS):
        rows = model.objects.filter(**{f"{column}__in": ordered[start : start + BATCH_ROWS]})
        yield from (row for row in rows if not (merge and row.pk in merge.leaving))


def _merge_of(run: Run, model: Any) -> Any:
    return next((each for each in run.tables.values() if each.model is model), None)


def _follow_lines(run: Run, lines: BranchMerge, model: Any) -> None:
    """Those that staff placed stay at their bus. The files place the others."""
    merge = _merge_of(run, model)
    for row in _staying(run, model, "branch", lines.succession.before):
        place = row.branch_id, row.end
        base = merge.base.records.get(row.pk)
        is_as_filed = base and (base[merge.at["branch"]], base[merge.at["end"]]) == place
        if (
            (now := lines.place_now(*place))
            and now != place
            and (row.branch_id in lines.leaving or not is_as_filed)
        ):
            where = f"the {now[1]} end of branch {lines.name_of(now[0])}"
            _move(run, row, where, branch_id=now[0], end=now[1])


def _follow_lines_with_ieds(run: Run, lines: BranchMerge) -> None:
    succession, buses = lines.succession, run.tables["buses"]
    for ied in _staying(run, Ied, "branch", succession.before):
        end = "to" if succession.before[ied.branch_id][1] == ied.bus_id else "from"
        branch, end = lines.place_now(ied.branch_id, end) or (ied.branch_id, end)
        if ends := succession.after.get(branch):
            bus = ied.bus_id if ied.bus_id in ends else ends[end == "to"]
            if (branch, bus) != (ied.branch_id, ied.bus_id):
                where = f"branch {lines.name_of(branch)} at bus {buses.name_of(bus)}"
                _move(run, ied, where, branch_id=branch, bus_id=bus)


def _follow_buses(run: Run, successors: dict[int, int]) -> None:
    for model, column in _AT_BUSES:
        for row in _staying(run, model, column, successors):
            bus = successors[getattr(row, f"{column}_id")]
            if not (model is Branch and bus in (row.from_bus_id, row.to_bus_id)):
                _move(run, row, f"bus {Bus.objects.get(pk=bus)}", **{f"{column}_id": bus})


def _move(run: Run, row: Any, where: str, **values: Any) -> None:
    type(row).objects.filter(pk=row.pk).update(**values)
    merge, kind = _merge_of(run, type(row)), str(row._meta.verbose_name)
    text = f"It moves to {where}, since the files have changed what it stood on."
    run.changes.add(Change("moved", merge.table if merge else "ieds", kind, row.name, text, row.external_id))
    run.moved += 1


def _hold(run: Run, table: str) -> None:
    merge, standing = run.tables[table], defaultdict(list)
    for model, column in _STANDING_ON[table]:
        for row in _staying(run, model, column, merge.leaving):
            standing[getattr(row, f"{column}_id")].append(row)
    for pk, rows in standing.items():
        merge.leaving.remove(pk)
        merge.says.say(
            "kept",
            merge.row(pk),
            f"The files no longer have it, but it stays for {_listed(rows)}.",
            is_conflict=True,
        )
        if run.prefer == "staff":
            del merge.base.records[pk]  # it is staff's own from now on


def _listed(rows: list[Any]) -> str:
    if isinstance(rows[0], Customer):
        return "its account" if len(rows) == 1 else f"its {len(rows):,} accounts"
    names = ", ".join(f"{row._meta.verbose_name} {row}" for row in rows[:NAMES_SHOWN])
    return names + (f" and {len(rows) - NAMES_SHOWN} more" if len(rows) > NAMES_SHOWN else "")
