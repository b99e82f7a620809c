"""From a relay's waveforms to a crew's order, with the real locator. OpenDSS simulates the faults."""

from datetime import timedelta

import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from feederwise.demo import recordings as demo
from feederwise.demo.waveforms import Recorder, meter_record, relay_record
from outages.formats.comtrade.writer import write
from outages.models import Crew, CrewOrder, Outage, Recording
from outages.services.early_warnings import early_warnings
from tests.demo_utility import simulate, store_network

JUST_NOW = timezone.now().replace(microsecond=0) - timedelta(minutes=10)  # an old record opens no outage


@pytest.fixture
def network(db):
    Crew.objects.create(name="Crew 1")
    return store_network()


def upload(api, *records):
    named = [file for record in records for file in write(record, record.device).items()]
    files = [SimpleUploadedFile(*file) for file in named]
    assert api.post("/api/v1/recordings/", {"files": files}, format="multipart").status_code == 201


def probabilities():
    return {each["branch"]: each["probability"] for each in Outage.objects.get().location.candidates}


def test_an_uploaded_record_is_located_and_late_meters_sharpen_it(network, api, run_jobs):
    event, _ = simulate("mill_l35", 0.4, "BG", 2, occurred_at=JUST_NOW)
    rng = np.random.default_rng(1)
    upload(api, relay_record(event, Recorder(), rng))
    run_jobs()
    from_relay_alone = probabilities()["mill_l35"]

    upload(api, *(meter_record(event, meter, Recorder(), rng) for meter in event["meters"]))
    run_jobs()
    location = Outage.objects.get().location
    best = location.candidates[0]
    assert (location.fault_type, best["branch"]) == ("BG", "mill_l35")
    assert best["fraction"] == pytest.approx(0.4, abs=0.3)
    assert best["probability"] > from_relay_alone
    assert {meter["state"] for meter in location.meters} == {"used"}
    assert "mill_l35" in api.get("/api/v1/dispatch/").json()["proposed"][0]["area"]["branches"]


@pytest.mark.parametrize("door", ["api", "command"])
def test_a_fruitless_patrol_reranks_the_places_and_replans(network, api, command, run_jobs, door):
    """With the relay alone, every lateral at the right distance is a candidate."""
    event, _ = simulate("north_l78", 0.5, "BG", 0.5, occurred_at=JUST_NOW)
    upload(api, relay_record(event, Recorder(), np.random.default_rng(1)))
    run_jobs()
    before = probabilities()
    wrong = next(order for order in CrewOrder.objects.proposed() if "north_l78" not in order.branches)

    command("dispatch", "--send", wrong.pk)
    if door == "api":
        assert api.post(f"/api/v1/crew-orders/{wrong.pk}/nothing-found/").status_code == 200
        run_jobs()
    else:
        command("dispatch", "--nothing-found", wrong.pk)

    after, proposed = probabilities(), CrewOrder.objects.proposed()
    assert after["north_l78"] > before["north_l78"]
    assert sum(after.get(name, 0) for name in wrong.branches) < wrong.area["probability"] / 5
    planned = {name for order in proposed for name in order.branches}
    assert planned == after.keys() - set(wrong.branches)
    assert (proposed[0].start_hours, proposed[0].crew_names) == (0, "Crew 1")


def test_the_demo_has_a_located_record_and_a_failing_splice(network):
    demo.load(network, np.random.default_rng(1))
    lasting = Recording.objects.get(finding="fault")
    assert lasting.event.outage == Outage.objects.get()
    assert lasting.event.location.candidates[0]["branch"] == demo.LASTING_FAULT.line
    [warning] = early_warnings()
    assert (warning.count, warning.phases, warning.trend) == (5, "B", "rising")
    assert demo.FAILING_SPLICE.line in warning.region
