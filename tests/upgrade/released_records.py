"""Outages as the first release stored them, each case on a town of its own. Run on an empty database."""

from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from tests import town
from tests.town import at

RELEASED = [("feeders", "0004_personal_data_permission"), ("outages", "0003_waiting_orders")]


def sizes(*names):
    """A load that the town does not have had five customers."""
    counts = {name: town.CUSTOMERS.get(name, 5) for name in names}
    return {name: [count, 3.0 * count, 5.0 * count] for name, count in counts.items()}


class Town:
    def __init__(self, apps, name):
        self.apps, self.network = apps, apps.get_model("feeders", "Network").objects.create(name=name)
        buses = {bus.name: self.add("Bus", name=bus.name, kv=12.47) for bus in town.ELEMENTS.buses}
        self.add("Source", name="grid", bus=buses["s"], kv=12.47)
        branches = {
            name: self.add("Branch", name=name, from_bus=buses[a], to_bus=buses[b], **town.LINE)
            for name, (a, b) in town.ENDS.items()
        }
        self.devices = {
            name: self.add("Device", name=name, branch=branches[branch], kind=kind, normally_open=name == "T")
            for name, (branch, kind) in town.DEVICES.items()
        }
        self.loads = {}
        for name, count in town.CUSTOMERS.items():
            size = {"customers": count, "kw": 3.0 * count, "kvar": 4.0 * count}
            self.loads[name] = self.add("Load", name=name, bus=buses[name[1]], **size)
            self.add("Customer", account=f"{name}-1", load=self.loads[name])

    def add(self, model, app="feeders", **fields):
        return self.apps.get_model(app, model).objects.create(network=self.network, **fields)

    def outage(self, reference, status, device, steps, **fields):
        """Each step is its start, its end, how it ended and its loads."""
        everyone = sizes(*(name for *_, names in steps for name in names))
        outage = self.add(
            "Outage",
            "outages",
            reference=reference,
            status=status,
            device=self.devices[device],
            feeder="B1",
            substation="grid",
            started_at=at(steps[0][0]),
            customers=sum(size[0] for size in everyone.values()),
            kva=sum(size[2] for size in everyone.values()),
            **{"device_source": "staff", "open_devices": ["t"]} | fields,
        )
        for start, end, how, names in steps:
            span = {"started_at": at(start), "ended_at": end and at(end), "loads": sizes(*names)}
            outage.steps.create(how=how, **span)
            if status not in ("scheduled", "cancelled"):
                outage.interruptions.create(**span)
        return outage

    def order(self, outage, left_open, steps):
        """Each step is its action, its device, when it was done, and whether it is of the way back."""
        order = outage.switching_orders.create(
            plan={"fault": "l2", "faulted_branches": ["l2"], "tripped": [outage.device.name]},
            open_devices=left_open,
            watched_devices=["R", "S", "T"],
            branch_minutes={},
        )
        for number, (action, name, done, is_return) in enumerate(steps, 1):
            times = {"done_at": done and at(done), "minutes": None if is_return else 10}
            order.steps.create(number=number, action=action, name=name, text=f"{action} {name}", **times)
        return f"Outage {outage.pk}, order {order.pk}"

    def switch(self, name, is_open, minute, note):
        device = self.devices[name]
        times = {"is_open": is_open, "switched_at": at(minute)}
        self.add("Switching", device=device, device_name=name, note=note, **times)
        device.is_switched = is_open != device.normally_open
        device.save()

    def message(self, kind, subject, minute, outage, account=""):
        key = f"{self.network.pk} {kind} {subject} {minute}"
        given = {"sender": {}, "subject": subject, "account": account, "occurred_at": at(minute)}
        self.add(
            "Message", "outages", key=key, kind=kind, state="processed", feeder="B1", outage=outage, **given
        )


def store():
    executor = MigrationExecutor(connection)
    executor.migrate(RELEASED)
    apps = executor.loader.project_state(RELEASED).apps
    over = Town(apps, "over")
    steps = [
        (0, 30, "chosen loads", ["le"]),
        (0, 60, "closed F1", ["ld", "gone"]),
        (100, 330, "all back", ["le"]),
    ]
    closed = over.outage(
        "closed", "closed", "F1", steps, ended_at=at(330), customer_minutes=6100, notes="A\nB"
    )
    over.message("call", "LD", 5, closed, "LD-1")
    over.message("last_gasp", "la", 500, None)
    over.outage("cancelled", "cancelled", "F2", [(600, None, "", ["lh"])])
    over.outage("scheduled", "scheduled", "F2", [(700, None, "", ["lh"])], is_planned=True)
    apps.get_model("outages", "Outage").objects.create(reference="totals", started_at=at(0), customers=7)

    awaiting = Town(apps, "awaiting")
    fields = {"ended_at": at(20), "customer_minutes": 6000, "switched_devices": ["s"]}
    restored = awaiting.outage("restored", "restored", "S", [(0, 20, "close T", ["lc"])], **fields)
    steps = [("close", "T", 20, False), ("close", "S", None, True), ("open", "T", None, True)]
    note = awaiting.order(restored, ["s"], steps)
    awaiting.switch("S", True, 25, note)
    awaiting.switch("T", False, 26, note)

    half = Town(apps, "half")
    steps = [(0, 15, "chosen loads", ["lh"]), (0, None, "", ["lb", "lc"])]
    tripped = half.outage(
        "half", "restoring", "R", steps, device_source="trip", switched_devices=["r", "s", "t"]
    )
    half.message("lockout", "R", 0, tripped)
    way_back = [
        (action, name, None, True) for action, name in (("close", "R"), ("close", "S"), ("open", "T"))
    ]
    note = half.order(
        tripped, ["r", "s", "t"], [("open", "S", 20, False), ("close", "T", None, False), *way_back]
    )
    for minute, (name, is_open) in enumerate(
        [("R", 1), ("S", 1), ("S", 0), ("R", 0), ("R", 1), ("S", 1)], 25
    ):
        half.switch(name, bool(is_open), minute, note)  # ticked, unticked, and ticked again
    half.loads["lb"].name = "renamed"
    half.loads["lb"].save()

    by_hand = Town(apps, "by hand")
    steps = [(10, 40, "opened S, closed T", ["lc"]), (10, None, "", ["lb", "lh", "gone"])]
    by_hand.outage("by hand", "restoring", "R", steps, switched_devices=["r", "s"])
    predicted = {"device_source": "calls", "is_device_predicted": True, "follows_messages": True}
    nested = by_hand.outage("nested", "reported", "F2", [(-120, None, "", ["lh"])], **predicted)
    by_hand.message("last_gasp", "lh", -120, nested)
