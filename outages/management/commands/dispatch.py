from typing import Any

from django.core.management.base import CommandParser

from foundation.errors import InputError
from foundation.management.base import ProductCommand
from outages.api.crews import CrewSerializer, DispatchBoardSerializer
from outages.models import Crew, CrewOrder, Outage
from outages.services import dispatch, locating, orders
from outages.services.board import Board, board


class Command(ProductCommand):
    help = "Plan the crews across all open outages and print the plan, after at most one change."

    def add_arguments(self, parser: CommandParser) -> None:
        change = parser.add_mutually_exclusive_group().add_argument
        change("--send", type=int, metavar="ORDER", help="issue a proposed order")
        change("--nothing-found", type=int, metavar="ORDER", help="record its branches as patrolled")
        change("--finish", type=int, metavar="ORDER", help="free its crews: the work is done")
        change("--recall", type=int, metavar="ORDER", help="free its crews and plan its area again")
        change("--add-crew", metavar="NAME", help="register a crew, on duty")
        change("--on-duty", metavar="CREW", help="put a crew on duty")
        change("--off-duty", metavar="CREW", help="take a crew off duty")

    def run(self, **options: Any) -> None:
        self._change(options)
        unlocated = Outage.objects.filter(status__in=Outage.OPEN, is_planned=False, location=None)
        for outage in unlocated.filter(network__isnull=False):  # there may be no worker
            locating.locate_outage(outage, replan=False)
        dispatch.replan()
        if options["json"]:
            self.show_json(DispatchBoardSerializer(board()).data)
        else:
            self._show(board())

    def _change(self, options: dict[str, Any]) -> None:
        for name, act in {"send": orders.send, "finish": orders.finish, "recall": orders.recall}.items():
            if options[name] is not None:
                act(options[name])
        if options["nothing_found"] is not None:  # a command does not wait for a worker
            locating.locate_outage(orders.report_nothing_found(options["nothing_found"]).outage)
        for name, is_on_duty in {"on_duty": True, "off_duty": False}.items():
            if options[name] is not None:
                orders.set_duty(Crew.objects.named(options[name]), is_on_duty)
        if options["add_crew"] is not None:
            crew = CrewSerializer(data={"name": options["add_crew"]})
            if not crew.is_valid():
                raise InputError(f"--add-crew: {crew.errors['name'][0]}")
            crew.save()

    def _show(self, present: Board) -> None:
        on_duty = sum(crew.is_on_duty for crew in present.crews)
        self.show(f"Crews: {on_duty} on duty, {len(present.free_crews)} free.")
        if listed := present.issued + present.proposed:
            headers = ["Order", "Outage", "Status", "Crews", "Starts in (h)", "Takes (h)", "Chance", "Where"]
            self.show_table(headers, map(_row, listed))
        else:
            self.show("There are no orders.")
        if present.proposed and present.plan.risk is not None:
            method = "exact" if present.plan.is_exact else "heuristic: too many areas for the exact method"
            self.show(f"Risk of the proposals: {present.plan.risk:.4g} ({method}).")
        if present.unplanned:
            self.show(f"Open with no order: {', '.join(map(str, present.unplanned))}.")


def _row(order: CrewOrder) -> list[Any]:
    start = None if order.issued_at or order.start_hours is None else f"{order.start_hours:.1f}"
    timing = [start, f"{order.duration_hours:.1f}", f"{order.area['probability']:.1%}"]
    return [order.pk, order.outage_id, order.status, order.crew_names or None, *timing, order.instruction]
