from typing import Any

from django.core.management.base import CommandParser

from feeders.models import Network
from foundation.errors import InputError
from foundation.management.base import ProductCommand, moment
from outages.formats.restoration import Json, order_json
from outages.models import Outage, SwitchingOrder
from outages.services.lifecycle.editing import clock
from outages.services.restoration import orders, plans, ticking
from outages.services.restoration.states import is_back_already, states_of

LOADS_NAMED = 4


class Command(ProductCommand):
    help = "Find the switching that restores supply at the least cost to customers. It operates nothing."

    def add_arguments(self, parser: CommandParser) -> None:
        where = parser.add_mutually_exclusive_group(required=True).add_argument
        where("--network", metavar="NAME", help="plan for a fault that has not happened; stores nothing")
        where(
            "--outage", type=int, metavar="NUMBER", help="show its switching order, made first if it has none"
        )
        parser.add_argument(
            "--fault", metavar="BRANCH", default="", help="of an outage, by default where located"
        )
        parser.add_argument("--no-generators", action="store_true", help="plan as if there were none")
        parser.add_argument("--repair-hours", type=float, metavar="HOURS", help="default: the branch's own")
        parser.add_argument("--lock", action="append", default=[], metavar="DEVICE", help="do not operate it")
        parser.add_argument("--seconds", type=float, help="the time limit; default: the setting")
        change = parser.add_mutually_exclusive_group().add_argument
        change("--again", action="store_true", help="make a new order, from the present switch states")
        change("--tick", type=int, metavar="STEP", help="record that step of the order as done")
        change("--untick", type=int, metavar="STEP", help="take back the last tick")
        change("--repaired", action="store_true", help="drop the steps left, and list the return to normal")
        parser.add_argument("--at", type=moment, metavar="TIME", help="when the step was done; default: now")

    def run(self, **options: Any) -> None:
        asked = plans.Options(
            generators=not options["no_generators"],
            repair_hours=options["repair_hours"],
            locked=tuple(options["lock"]),
            seconds=options["seconds"],
        )
        is_on_an_order = options["tick"] is not None or options["untick"] is not None or options["repaired"]
        if options["outage"] is not None:
            order = self._order(options, asked, is_on_an_order)
            result = order_json(order)
            states = states_of(order.outage)
            if reason := orders.objection(order, states):
                self.warn(f"Do not go on: {reason}.")
            elif order.next_step and is_back_already(order, states):
                self.warn(f"{order} is finished: closing the outage has logged the return to normal.")
        elif is_on_an_order or options["again"]:
            raise InputError("only an outage has a switching order; give --outage")
        elif not options["fault"]:
            raise InputError("name the faulted branch with --fault")
        else:
            result = plans.what_if(Network.objects.named(options["network"]), options["fault"], asked).json
        for note in result["notes"]:
            self.warn(note)
        if options["json"]:
            self.show_json(result)
        else:
            self._show(result)

    def _order(self, options: dict[str, Any], asked: plans.Options, is_on_an_order: bool) -> SwitchingOrder:
        if (outage := Outage.objects.filter(pk=options["outage"]).first()) is None:
            raise InputError(f"there is no outage {options['outage']}")
        order = orders.current_order(outage)
        wants_new = options["again"] or options["fault"] or asked != plans.Options()
        if order is None and not outage.is_open and (withdrawn := outage.switching_orders.first()):
            status = outage.get_status_display().lower()
            raise InputError(
                f"{withdrawn} was withdrawn: {outage} is {status}, so nobody is waiting for supply"
            )
        if not is_on_an_order:
            return orders.make(outage, options["fault"], asked) if wants_new or order is None else order
        if order is None or wants_new:
            raise InputError(f"make the order of {outage} first, and then record its steps")
        if options["tick"] is not None:
            ticking.tick(order, options["tick"], options["at"])
        elif options["untick"] is not None:
            ticking.untick(order, options["untick"])
        else:
            ticking.list_return(order)
        return order

    def _show(self, result: Json) -> None:
        tripped = ", ".join(result["tripped"]) or "the source"
        self.show(
            f"Fault on {result['fault']}, repaired in {result['repair_minutes']:,.0f} min. Open: {tripped}."
        )
        if not result["steps"]:
            self.show("No switching brings anybody back before the repair.")
        for title, steps in (("Restoration", result["steps"]), ("After the repair", result["return_steps"])):
            if steps:
                self.show(f"\n{title}")
                self.show_table(["Step", "Minute", "Do", "Back", "Off", "Done"], map(_row, steps))
        self.show()
        for group in result["waiting"]:
            self.show(f"Waiting for the repair: {_listed(group['loads'])}. {group['reason']}")
        titles = {
            "ens_kwh": "Energy not supplied (kWh)",
            "customer_minutes": "Customer minutes",
            "cost": "Cost",
        }
        columns = (result, result["isolate_and_wait"], result["saving"])
        self.show()
        self.show_table(
            ["", "This plan", "Isolate and wait", "Saving"],
            ([title, *(f"{each[name]:,.0f}" for each in columns)] for name, title in titles.items()),
        )
        check = result["check"]
        if check["lowest_pu"] is not None:
            self.show(f"Lowest voltage: {check['lowest_pu']:.3f} pu, at bus {check['lowest_bus']}.")
        if check["highest_loading"] is not None:
            self.show(f"Highest loading: {check['highest_loading']:.0%}, on {check['most_loaded']}.")


def _row(step: Json) -> list[Any]:
    minute = None if step["minutes"] is None else f"{step['minutes']:g}"
    done = clock(step["done_at"]) if step.get("done_at") else None
    return [
        step["number"],
        minute,
        step["text"],
        _listed(step["restores"]),
        _listed(step["interrupts"]),
        done,
    ]


def _listed(loads: list[str]) -> str | None:
    more = f" and {len(loads) - LOADS_NAMED} more" if len(loads) > LOADS_NAMED else ""
    return ", ".join(loads[:LOADS_NAMED]) + more or None
