"""Waveform records and sags, through the API, the admin and the commands."""

import io
import json
import zipfile
from datetime import timedelta

import numpy as np
import pytest
from django.contrib.auth.models import Permission
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from django.urls import reverse
from django.utils import timezone

from feeders.engine import elements as parts
from feeders.models import Branch, Bus, Ied
from feeders.services import register
from feederwise.demo.waveforms import Recorder, record_of
from foundation.models import Job
from outages.formats import comtrade
from outages.formats.comtrade.writer import write
from outages.models import FaultEvent, Location, Outage, Recording, RecordingSettings, SagReport
from outages.services import events, recordings
from tests.outages.waveform_cases import DURING, PRE

MOMENT = timezone.now().replace(microsecond=0) - timedelta(hours=2)  # an old record opens no outage
NO_CURRENTS = np.array([1, 1, 1, np.nan, np.nan, np.nan])
BACKWARDS = np.repeat([1, -1], 3)
BLIP = {"fault_cycles": 1.2, "load_kept": 1}


@pytest.fixture
def network(db):
    """Two feeders. The first has 2 + 4j ohms from its source to the middle of l2, and a second relay."""
    ends = {"l1": ("s", "a"), "l2": ("a", "b"), "l3": ("b", "c"), "k1": ("s", "x")}
    line = {"length_km": 3, "r_ohm": 1, "x_ohm": 2.8 / 1.5, "r0_ohm": 1, "x0_ohm": 2.8 / 1.5}
    model = parts.Elements(
        buses=tuple(parts.Bus(name=name, kv=12.47) for name in "sabcx"),
        sources=(parts.Source(name="grid", bus="s", kv=12.47),),
        branches=tuple(parts.Branch(name=n, from_bus=a, to_bus=b, **line) for n, (a, b) in ends.items()),
        loads=(parts.Load(name="town", bus="a", customers=900, kw=4000, kvar=1000),),
    )
    stored = register.store("Town", model).network
    for name, bus, branch in [
        ("R1", "s", "l1"),
        ("R1b", "a", "l2"),
        ("R2", "s", "k1"),
        ("M1", "c", ""),
        ("M2", "x", ""),
    ]:
        place = {"bus": Bus.objects.get(name=bus), "branch": Branch.objects.filter(name=branch).first()}
        Ied.objects.create(network=stored, name=name, kind="relay" if branch else "meter", **place)
    return stored


def files(device="R1", after_s=0.0, pre=PRE, during=DURING, **options):
    moment, recorder = MOMENT + timedelta(seconds=after_s), Recorder(**options)
    return write(record_of(pre, during, device, moment, recorder, np.random.default_rng(1)), "rec")


def uploads(named):
    return [SimpleUploadedFile(name, content) for name, content in named.items()]


def post(api, named, **fields):
    return api.post("/api/v1/recordings/", {"files": uploads(named), **fields}, format="multipart")


def store(named):
    return recordings.receive(comtrade.gather(named.items()))[0].recording


def sag(api, after_s=0.0, volts=900.0, **fields):
    moment = MOMENT + timedelta(seconds=after_s)
    body = {"ied": "m1", "occurred_at": moment, "pre": [7000, 7000, None], "fault": [volts, 7000, None]}
    return api.post("/api/v1/sag-reports/", body | fields)


def sags_of_events():
    return [
        {name: volts["fault"][0] for name, volts in event.record["meters"].items() if volts["fault"]}
        for event in FaultEvent.objects.order_by("occurred_at")
    ]


def saved(folder, named):
    for name, content in named.items():
        (folder / name).write_bytes(content)
    return folder / "rec.cfg"


def page_of(recording):
    return reverse("admin:outages_recording_change", args=[recording.pk])


def test_a_relays_record_opens_an_outage_once(api, network):
    response = post(api, files())
    [body] = response.json()
    event = FaultEvent.objects.get()
    assert (response.status_code, body["ied"], body["finding"]) == (201, "R1", "fault")
    assert (body["outage"], event.outage.customers) == (event.outage_id, 900)
    assert abs(event.occurred_at - MOMENT) < timedelta(milliseconds=1)
    assert event.record["root"]["fault"]["i"][0][0] == pytest.approx(abs(DURING[3]), rel=0.002)
    renamed = {name.replace("rec", "copy"): content for name, content in files().items()}
    assert post(api, renamed, ied="r1", network="town").status_code == 200
    assert [model.objects.count() for model in (Recording, FaultEvent, Outage, Job)] == [1, 1, 1, 1]


def test_an_unknown_sender_is_named_once_and_then_recognised(api, network):
    assert "no IED is known as station 'Simulated', device '77'" in post(api, files("77")).json()["detail"]
    assert post(api, files("77"), ied="R2").status_code == 201
    assert post(api, files("77", after_s=600)).json()[0]["ied"] == "R2"


def test_one_damaged_record_refuses_the_whole_upload(api, network):
    damaged = {f"bad{name}": content[:2000] for name, content in files(after_s=60).items()}
    response = post(api, files() | damaged)
    assert response.status_code == 400
    assert [(each["file"], each["row"]) for each in response.json()["problems"]] == [("badrec.dat", 101)]
    assert post(api, {}).status_code == 400
    assert not Recording.objects.exists()


@pytest.mark.parametrize(
    ("named", "finding"),
    [
        (files(during=PRE, load_kept=1), "no_fault"),
        (files(pre=PRE * BACKWARDS, during=DURING * BACKWARDS), "unusable"),
        (files(pre=PRE * NO_CURRENTS, during=DURING * NO_CURRENTS), "unusable"),
    ],
)
def test_records_that_cannot_be_located_are_kept_and_say_why(network, admin_client, named, finding):
    recording = store(named)
    assert (recording.finding, recording.event) == (finding, None)
    assert recording.reason[:25] in admin_client.get(page_of(recording)).text


@pytest.mark.parametrize("sags_first", [True, False])
def test_sags_join_the_event_of_their_feeder_and_moment_in_any_order(api, network, sags_first):
    def send_sags():
        for after_s, volts, meter in [(0.9, 800, "M1"), (0.3, 900, "M1"), (0, 6000, "M2"), (55, 700, "M1")]:
            assert sag(api, after_s, volts, ied=meter).status_code == 201

    def send_records():
        store(files())
        store(files(after_s=60))

    for send in (send_sags, send_records)[:: 1 if sags_first else -1]:
        send()
    assert sags_of_events() == [{"M1": 900}, {}]


def test_the_tolerance_is_a_setting(api, network):
    RecordingSettings(join_seconds=10).save()
    store(files())
    assert sag(api, 8).json()["event"] == FaultEvent.objects.get().pk


def test_a_sag_moves_to_a_nearer_event_that_arrives_later(api, network):
    store(files(**BLIP))
    sag(api, 1.4)
    assert sags_of_events() == [{"M1": 900}]
    store(files(after_s=1.5))
    assert sags_of_events() == [{}, {"M1": 900}]
    assert Outage.objects.get().fault_events.get().is_self_clearing is False


def test_a_meters_waveform_becomes_its_sag(network, admin_client):
    meter = store(files("M1", 0.1, PRE * NO_CURRENTS, PRE * NO_CURRENTS * [0.2, 1, 1, 1, 1, 1]))
    relay = store(files())
    meter.refresh_from_db()
    assert (meter.finding, meter.event) == ("sag", relay.event)
    assert sags_of_events() == [{"M1": pytest.approx(1440, rel=0.005)}]
    admin_client.post(reverse("admin:outages_recording_delete", args=[meter.pk]), {"post": "yes"})
    assert sags_of_events() == [{}]


def test_reclosures_and_other_relays_on_the_feeder_open_no_second_outage(network):
    first, *same, other_feeder = (
        store(each) for each in (files(), files(after_s=1), files("R1b"), files("R2"))
    )
    assert [each.event for each in same] == [first.event] * 2
    assert other_feeder.event != first.event


def test_a_repeated_or_bad_sag_adds_nothing(api, network):
    assert [sag(api).status_code, sag(api).status_code, sag(api, volts=5).status_code] == [201, 200, 409]
    bad = [{"ied": "R1"}, {"ied": "M9"}, {"fault": [1, 2]}, {"fault": [None] * 3}, {"pre": [-1, "NaN", 0]}]
    assert [sag(api, 5, **fields).status_code for fields in bad] == [400] * len(bad)
    assert SagReport.objects.count() == 1


def test_staff_upload_a_record_and_correct_its_channels_for_good(network, admin_client):
    backwards = {"pre": PRE * BACKWARDS, "during": DURING * BACKWARDS, "station": "<b>North"}
    add = reverse("admin:outages_recording_add")
    assert "file is missing" in admin_client.post(add, {"files": uploads(files())[:1]}).text
    page = admin_client.post(add, {"files": uploads(files(**backwards))}, follow=True)
    assert all(text in page.text for text in ("Fault AG", "Fault window", "&lt;b&gt;North", "are reversed"))
    recording = Recording.objects.get()
    form = {role.lower(): role for role in ("VA", "VB", "VC", "IA", "IB", "IC")} | {"reverse_current": "on"}
    assert "twice" in admin_client.post(page_of(recording), form | {"ib": "IA"}).text
    admin_client.post(page_of(recording), form)
    assert Outage.objects.count() == 1
    assert store(files(after_s=600, **backwards)).finding == "fault"
    admin_client.post(page_of(recording), form | {"guess": ""})
    assert Ied.objects.get(name="R1").channel_map == {}


def test_a_correction_through_the_api_amends_the_event(api, network):
    url = f"/api/v1/recordings/{store(files()).pk}/channel-map/"
    assert api.put(url, {"ia": "nothing"}).status_code == api.put(url, {"iq": "IA"}).status_code == 400
    assert api.put(url, {"current_ratio": 240}).status_code == 200
    amperes = FaultEvent.objects.get().record["root"]["fault"]["i"][0][0]
    assert amperes == pytest.approx(2 * abs(DURING[3]), rel=0.002)


def test_a_record_is_kept_when_its_ieds_map_no_longer_fits(network, admin_client):
    Ied.objects.filter(name="R1").update(channel_map={"ia": "Old name"})
    recording = store(files())
    assert recording.finding == "unusable"
    assert "Old name" in admin_client.get(page_of(recording)).text


def test_a_download_holds_the_files_as_they_came(network, admin_client):
    response = admin_client.get(reverse("admin:outages_recording_download", args=[store(files()).pk]))
    archive = zipfile.ZipFile(io.BytesIO(response.getvalue()))
    assert {name: archive.read(name) for name in archive.namelist()} == files()


def test_pages_check_permissions(network, client, django_user_model):
    page = page_of(store(files()))
    user = django_user_model.objects.create_user("viewer", is_staff=True)
    client.force_login(user)
    closed = [reverse("admin:outages_recording_add"), reverse("admin:outages_early_warnings")]
    closed += ["/api/v1/early-warnings/", "/api/v1/sag-reports/"]
    assert {client.get(url).status_code for url in [page, page.replace("change", "download"), *closed]} == {
        403
    }
    user.user_permissions.add(Permission.objects.get(codename="view_recording"))
    assert (client.get(page + "?whole").status_code, client.post(page).status_code) == (200, 403)
    assert {client.get(url).status_code for url in closed} == {403}


def test_read_comtrade_needs_no_database(tmp_path, settings):
    settings.TIME_ZONE = "America/Phoenix"  # the same offset all year
    output = io.StringIO()
    call_command("read_comtrade", str(saved(tmp_path, files())), "--json", "--channel", "vc=", stdout=output)
    result = json.loads(output.getvalue())
    assert (result["samples"], result["duration_s"]) == (1088, pytest.approx(1087 / 3840))
    assert result["start"].startswith(f"{MOMENT - timedelta(seconds=1):%Y-%m-%dT%H:%M:%S}.8")
    assert result["start"].endswith("-07:00")
    assert [(each["name"], each["unit"]) for each in result["channels"]][2:4] == [("VC", "V"), ("IA", "A")]
    assert (result["fault"]["fault_type"], result["fault"]["pre"]["v"][2]) == ("AG", None)


def test_read_comtrade_stores_a_record(tmp_path, network, command):
    path = saved(tmp_path, files("77"))
    with pytest.raises(CommandError, match="no IED named 'R9'"):
        command("read_comtrade", path, "--network", "town", "--ied", "R9")
    result = command("read_comtrade", path, "--network", "town", "--ied", "r1", "--json")
    assert result["recording"]["outage"] == Outage.objects.get().pk
    assert "Already stored" in command("read_comtrade", path, "--ied", "r1")


@pytest.mark.parametrize("door", ["record", "event", "api", "command"])
def test_an_old_record_opens_an_outage_only_when_asked(tmp_path, network, api, admin_client, command, door):
    path = saved(tmp_path, files(after_s=-40 * 86400))
    said = command("read_comtrade", path, "--network", "town")
    assert "too old to open an outage unasked" in said
    assert "--open-outage" in said
    event, [listed] = FaultEvent.objects.get(), api.get("/api/v1/recordings/").json()["results"]
    assert (event.location.fault_type, listed["outage"], Outage.objects.count()) == ("AG", None, 0)
    assert "too old" in listed["why_no_outage"]

    if door == "command":
        command("read_comtrade", path, "--network", "town", "--open-outage")
    elif door == "api":
        for _ in range(2):
            answer = api.post(f"/api/v1/fault-events/{event.pk}/open-outage/").json()
            assert (answer["outage"], answer["why_no_outage"]) == (Outage.objects.get().pk, None)
    else:
        page, pk = ("recording", listed["id"]) if door == "record" else ("faultevent", event.pk)
        shown = admin_client.get(reverse(f"admin:outages_{page}_change", args=[pk])).text
        button = reverse("admin:outages_faultevent_open", args=[event.pk])
        assert "too old" in shown
        assert button in shown
        assert "record when supply was back" in admin_client.post(button, follow=True).text
    outage = Outage.objects.get()
    assert outage.customers == 900
    assert abs(outage.started_at - (MOMENT - timedelta(days=40))) < timedelta(milliseconds=1)


def contract_event(number, moment):
    def polar(phasors):
        pairs = [[float(abs(each)), float(np.angle(each, deg=True))] for each in phasors]
        return {"v": pairs[:3], "i": pairs[3:]}

    root = {"ied": "R1", "pre": polar(PRE), "fault": polar(DURING)}
    meters = {"M1": {"pre": [6900] * 3, "fault": [480, 6900, 6900]}}
    return {"id": f"E{number}", "occurred_at": moment.isoformat(), "root": root, "meters": meters}


def test_early_warnings_at_every_door(network, api, admin_client, command):
    history = [
        (200, True, "l2"),
        (60, True, "l2"),
        (5, True, "l2"),
        (4, True, "l3"),
        (3, False, "l2"),
        (1, True, "l2"),
    ]
    for days_ago, is_blip, branch in history:
        payload = contract_event(days_ago, timezone.now() - timedelta(days=days_ago))
        event, _ = events.receive(network, payload, self_clearing=is_blip, queue=False)
        answer = {
            "status": "located",
            "fault_type": "AG",
            "candidates": [{"branch": branch, "probability": 1}],
        }
        Location.objects.create(event=event, network=network, network_version=1, **answer)
    [warning] = api.get("/api/v1/early-warnings/").json()
    assert [warning[key] for key in ("branch", "phases", "count", "trend")] == ["l2", "A", 3, "rising"]
    assert command("early_warnings", "--days", 365, "--json")["warnings"][0]["count"] == 4
    assert "No place" in command("early_warnings", "--network", "town", "--until", "2001-01-01")
    assert "<b>l2</b>" in admin_client.get(reverse("admin:outages_early_warnings")).text
    exported = admin_client.get(reverse("admin:outages_early_warnings"), {"export": "csv"})
    assert b",l2," in b"".join(exported.streaming_content)
    assert api.get("/api/v1/early-warnings/?days=0").status_code == 400
