"""The readings store, and the voltages and loadings that follow from it."""

from datetime import timedelta

import numpy as np
import pytest
from django.core.management import CommandError
from django.db import transaction

from feeders.models import Ied
from feeders.services import readings
from feeders.services.operating_point import operating_point
from feeders.services.operations import switch
from tests import demo_utility
from tests.shared import DATA, needs_shared
from tests.town import at

URL = "/api/v1/readings/"


@pytest.fixture
def relay(town):
    place = {"bus": town.bus_set.get(name="s"), "branch": town.branch_set.get(name="l1")}
    return Ied.objects.create(network=town, name="R1", kind="relay", **place)


def reading(minutes, ied="r1", **values):
    return {"ied": ied, "time": at(minutes).isoformat(), **values}


def post(api, *items):
    return api.post(URL, {"network": "town", "readings": items})


def test_a_replay_adds_nothing_and_a_new_value_corrects(relay, api):
    batch = [reading(0, kw=10), reading(15, kw=20), reading(60 * 24 * 40, phase="a", volts=7200)]
    assert post(api, *batch).json() == {"created": 3, "updated": 0, "unchanged": 0}
    assert post(api, *batch).json() == {"created": 0, "updated": 0, "unchanged": 3}
    assert post(api, reading(0, temperature_c=31), reading(15, kw=40)).json()["updated"] == 2
    url = f"/api/v1/ieds/{relay.pk}/readings/"
    assert [(each["kw"], each["temperature_c"]) for each in api.get(url).json()["results"]] == [
        (10, 31),
        (40, None),
        (None, None),
    ]
    hourly = api.get(url, {"step_minutes": 60, "end": at(60).isoformat()}).json()["results"]
    assert [(each["time"], each["kw"]) for each in hourly] == [("2025-06-10T12:00:00Z", 25)]


@pytest.mark.parametrize(
    "bad", [reading(0, "nobody", kw=1), reading(0, volts=-9999), reading(0, watts=1), {"ied": "r1"}, None]
)
def test_a_bad_reading_refuses_its_batch_by_row(relay, api, bad):
    refused = post(api, reading(0, kw=1), bad)
    assert (refused.status_code, refused.json()["problems"][0]["row"]) == (400, 2)
    assert readings.Series(relay.pk).count() == 0


def test_readings_share_djangos_transaction_and_go_with_their_ied(relay, town):
    series = readings.Series(relay.pk)
    with transaction.atomic():
        readings.store_json(town, [reading(0, kw=1)])
        transaction.set_rollback(True)
    assert series.count() == 0
    readings.store_json(town, [reading(0, kw=1)])
    relay.delete()
    assert series.count() == 0


def test_a_table_imports_in_its_own_units(relay, command, tmp_path, admin_client):
    path = tmp_path / "log.csv"
    path.write_text("Meter;Timestamp;Voltage (kV);Power (MW)\nR1;13.06.2025 10:00;7,25;1,5\n")
    assert [command("import_readings", path, "--network=town", "--json")["created"] for _ in range(2)] == [
        1,
        0,
    ]
    [stored] = command("readings", "r1", "--network=town", "--json")["readings"]
    assert (stored["time"], stored["volts"], stored["kw"]) == ("2025-06-13T10:00:00+00:00", 7250, 1500)
    assert "Power (kW)" in admin_client.get(f"/admin/feeders/ied/{relay.pk}/change/").text
    path.write_text("ied,time,kw\nR1,2025-06-14 10:00,5\nR9,2025-06-14 10:00,5\n")
    with pytest.raises(CommandError, match=r"log\.csv, row 3.*R9"):
        command("import_readings", path, "--network=town")
    assert readings.Series(relay.pk).count() == 1


def test_a_lone_line_has_the_textbook_voltage_and_loading(town, command):
    """Constant power S at the end of Z: V^4 + (2 (RP + XQ) - E^2) V^2 + |Z S|^2 = 0."""
    point = command("power_flow", "--network=town", "--json")
    volts = np.sqrt(
        np.roots([1, 2 * (0.3 * 3e6 + 0.5 * 4e6) - 12470**2, abs(0.3 + 0.5j) ** 2 * 5e6**2]).max()
    )
    assert next(bus for bus in point["buses"] if bus["name"] == "z")["volts_pu"]["B"] == pytest.approx(
        volts / 12470
    )
    assert (point["branches"][0]["name"], point["branches"][0]["loading"]) == (
        "k1",
        pytest.approx(12470 / volts),
    )
    assert "k1" in command("power_flow", "--network=town", "--peak")


def test_only_the_relays_own_loads_follow_its_recent_reading(relay, api, town):
    post(api, reading(0, kw=1000))
    url = f"/api/v1/networks/{town.pk}/power-flow/"
    fresh, stale = (api.get(url, {"at": at(minutes).isoformat()}).json() for minutes in (30, 90))
    assert [round(feeder["kw"]) for feeder in fresh["feeders"]] == [1000, round(stale["feeders"][1]["kw"])]
    assert (list(fresh["load_scales"]), stale["load_scales"]) == (["R1"], {})


def test_a_reading_from_before_a_switching_is_not_forced_on_the_loads_that_are_left(relay, api, town):
    post(api, reading(0, kw=1000))
    switch(town, opened=["R"], at=at(10))
    after = operating_point(town, at(15))
    assert after.feeders[0].kw == pytest.approx(3 * (100 + 10 + 20), rel=0.005)  # the model's, above R
    assert (after.load_scales, "R1 is left out" in after.warnings[0]) == ({}, True)

    post(api, reading(12, kw=200))
    switch(town, opened=["B2"])  # another feeder
    assert round(operating_point(town, at(15)).feeders[0].kw) == 200


def test_a_relay_further_down_takes_its_own_share(relay, api, town):
    place = {"bus": town.bus_set.get(name="a"), "branch": town.branch_set.get(name="l2")}
    Ied.objects.create(network=town, name="R2", kind="relay", **place)
    post(api, reading(0, kw=1000), reading(0, "r2", kw=300))
    flows = {branch.name: branch.kw for branch in operating_point(town, at(0)).branches}
    assert (flows["l1"], flows["l2"]) == (pytest.approx(1000, abs=1), pytest.approx(300, abs=1))


@pytest.mark.parametrize("quantity", ["kw", "amperes"])
def test_the_relays_readings_give_the_voltages_of_opendss(db, quantity):
    network = demo_utility.store_network()
    event, _ = demo_utility.simulate("north_l37", load_level=0.5, noise=0)
    root = event["root"]["pre"]
    items = [
        reading(0, "north_relay", phase=phase, volts=volts)
        | {
            quantity: amperes
            if quantity == "amperes"
            else volts * amperes * np.cos(np.radians(a - b)).item() / 1000
        }
        for phase, (volts, a), (amperes, b) in zip("ABC", root["v"], root["i"], strict=True)
    ]
    readings.store_json(network, items)
    point = operating_point(network, at(0) + timedelta(minutes=5))
    assert point.load_scales["north_relay"] == pytest.approx(0.5, abs=0.005)
    buses = {bus.name: bus for bus in point.buses}
    for meter in (ied for ied in demo_utility.ieds("north") if ied.kind == "meter"):
        bus = buses[meter.bus]
        expected = [
            volts / (1000 * bus.kv / np.sqrt(3)) for volts in event["meters"][meter.name]["pre"] if volts
        ]
        assert list(bus.volts_pu.values()) == pytest.approx(expected, abs=0.001)


@needs_shared
def test_the_33_bus_feeder_has_its_published_losses_and_lowest_voltage(command):
    """Baran and Wu's feeder: 3,715 kW of load, 202.7 kW of losses, and 0.913 pu at bus 18."""
    command("import_network", DATA / "networks/ieee33-restoration", "--name=33")
    [feeder] = command("power_flow", "--network=33", "--peak", "--json")["feeders"]
    assert (feeder["lowest_bus"], feeder["lowest_pu"]) == ("18", pytest.approx(0.913, abs=5e-4))
    assert feeder["kw"] == pytest.approx(3715 + 202.7, abs=0.1)
