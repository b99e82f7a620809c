"""A small utility with a row of every kind, each made through the API by the role whose job it is.

Every name is a formula and markup. Every piece of personal data holds the word PRIVATE.
"""

import io
import json
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from functools import cache

import numpy as np
from django.contrib.auth.models import User
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from django.db import transaction
from django.test import Client
from django.utils import timezone
from rest_framework.test import APIClient

from feeders.services import register
from feederwise.demo.waveforms import Recorder, record_of
from foundation.models import ApiToken, Job
from foundation.services import mappings, tokens, worker
from outages.formats.comtrade.writer import write
from tests import town
from tests.assetmgmt.cases import ARCING_OIL
from tests.outages.waveform_cases import DURING, PRE

ROLES = ("viewer", "dispatcher", "asset-engineer", "planner", "administrator")
PRIVATE = "private"
MARKUP = "<x-x y=\"'>"


def odd(name):
    return f"={name}{MARKUP}"


NETWORK = odd("town")
SENT = {}  # a JSON body that each route has accepted


def api_of(user, scope="full"):
    secret = tokens.issue(ApiToken(name=odd(scope), user=user, scope=scope))
    client = APIClient(HTTP_AUTHORIZATION=f"Bearer {secret}")
    client.default_format = "json"
    return client


def browser_of(user):
    client = Client()
    client.force_login(user)
    return client


def add_user(role):
    call_command("add_user", role, "--role", role, stdout=io.StringIO())
    return User.objects.get(username=role)


@contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


class Colleague:
    """Uses the API as a role, and fails on any refusal."""

    def __init__(self, role, scope="full"):
        self.api = api_of(add_user(role), scope)
        User.objects.filter(username=role).update(first_name=odd(role))

    def get(self, route):
        answer = self.api.get(f"/api/v1/{route}")
        assert answer.status_code == 200, (route, answer.content)
        return answer.json()

    def post(self, route, body=None, /, format="json", **fields):
        answer = self.api.post(f"/api/v1/{route}/", body or fields, format)
        assert answer.status_code < 300, (route, answer.content)
        if format == "json":
            SENT[f"/api/v1/{route}/"] = json.loads(json.dumps(body or fields, default=str))
        while any(worker.run_next(queue) for queue in Job.Queue.values):
            pass
        return answer.json()

    def imports(self, importer, text, **fields):
        file = SimpleUploadedFile(odd("rows.csv"), text.encode())
        record = self.post("imports", format="multipart", importer=importer, files=[file], **fields)
        return self.get(f"imports/{record['id']}/")


def build():
    SENT.clear()
    register.store(NETWORK, _elements())
    viewer, dispatcher, engineer, planner, administrator = map(Colleague, ROLES)
    sender = Colleague("sender", "ingest")
    User.objects.create_user("clerk", is_staff=True)
    _set_up(administrator, planner)
    _keep_assets(engineer)
    _report_the_year(planner)
    _plan(planner)
    _send(sender)
    _dispatch(dispatcher)
    assert viewer.get("indices/year-to-date/")
    assert list(Job.objects.exclude(error="").values_list("kind", "error")) == []


@cache
def _elements():
    def renamed(rows):
        keys = ("name", "bus", "from_bus", "to_bus", "branch")
        return tuple(replace(r, **{k: odd(getattr(r, k)) for k in keys if hasattr(r, k)}) for r in rows)

    kinds = ("buses", "sources", "branches", "devices", "loads")
    return replace(town.ELEMENTS, **{kind: renamed(getattr(town.ELEMENTS, kind)) for kind in kinds})


def _quoted(text):
    return '"' + text.replace('"', '""') + '"'


def _set_up(administrator, planner):
    details = ",".join(_quoted(odd(f"{PRIVATE}-{each}")) for each in ("account", "meter", "name", "address"))
    good = f"account,meter,name,address,phone,load\n{details},{PRIVATE} 5550100,{_quoted(odd('ld'))}\n"
    bad = good + f"{PRIVATE}-2,,,,,nowhere\n"
    assert administrator.imports("customers", bad, network=NETWORK, skip_invalid=True)["created"] == 1
    customer = administrator.get("customers/")["results"][0]["id"]
    administrator.api.patch(f"/api/v1/customers/{customer}/", {"name": odd(f"A new name, still {PRIVATE}")})
    administrator.post("event-codes", code="1.2.3.4", kind="trip")
    mappings.save("outages", odd("mapping"), {})
    planner.post("ieds", network=NETWORK, name="R1", kind="relay", bus=odd("s"), branch=odd("l1"))
    planner.post("ieds", network=NETWORK, name=odd("meter"), kind="meter", bus=odd("c"))
    planner.post("generators", network=NETWORK, name=odd("solar"), bus=odd("z"), kw=10)


def _keep_assets(engineer):
    place = {"network": NETWORK, "installed_on": "1965-01-01", "make": odd("make")}
    engineer.post("assets", name=odd("t"), asset_class="Power transformer", branch=odd("l1"), **place)
    engineer.post("assets", name=odd("line"), asset_class="Overhead line", branch=odd("l2"), **place)
    for asset, results in (("t", ARCING_OIL), ("line", {"vegetation_grade": 5})):
        results = [{"measure": code, "value": value} for code, value in results.items()]
        engineer.post("inspections", asset=odd(asset), results=results, inspector=odd("i"), notes=odd("n"))
    engineer.post("asset-failures", asset=odd("line"), failed_on="2020-01-01", cause=odd("cause"))
    engineer.post("assets/score")
    engineer.post("lifetime-studies", prior_shape=3, prior_scale=20, by="make")
    engineer.post("maintenance/allocation", network=NETWORK, budget=5000)
    for name in ("approved", "draft"):
        engineer.post("maintenance/plan", network=NETWORK, name=odd(name), years=1, budget=90_000)
        if name == "approved":
            engineer.post(
                "maintenance-plans/{id}/approve".format(**engineer.get("maintenance-plans/")["results"][0])
            )
    order = engineer.get("work-orders/")["results"][0]["id"]
    engineer.post(f"work-orders/{order}/complete", notes=odd("done"))


def _report_the_year(planner):
    today = timezone.localdate()
    planner.post("customers-served", year=today.year, customers=town.SERVED)
    planner.post("index-targets", year=today.year, saidi_minutes=100)
    planner.post("cause-words", words=odd("squirrel"), category="wildlife")
    row = f"{_quoted(odd('id'))},{today} 00:00,30,10,{_quoted(odd('cause'))},{_quoted(odd('B2'))}"
    log = f"id,start,duration_minutes,customers,cause,feeder\n{row}\n{_quoted(odd('x'))},never,1,1,,\n"
    assert planner.imports("outages", log, skip_invalid=True)["created"] == 1


def _plan(planner):
    planner.post("schemes", name=odd("scheme"))
    planner.post("studies/assessment", network=NETWORK)
    study = planner.post("studies/placement", network=NETWORK, count=1, kind=["recloser"])
    planner.post(f"studies/{study['id']}/scenario", name=odd("scenario"))
    planner.post("studies/comparison", network=NETWORK, scenarios=[odd("scenario")])
    planner.post("studies/protection", network=NETWORK)


def _send(sender):
    at = timezone.now() - timedelta(minutes=5)
    files = write(record_of(PRE, DURING, "R1", at, Recorder(), np.random.default_rng(1)), odd("record"))
    sender.post("recordings", format="multipart", files=[SimpleUploadedFile(*each) for each in files.items()])
    sender.post("sag-reports", ied=odd("meter"), occurred_at=at, pre=[7200] * 3, fault=[900, 7200, 7200])
    sender.post("readings", network=NETWORK, readings=[{"ied": "R1", "time": at.isoformat(), "kw": 1800}])
    said = {"occurred_at": (at + timedelta(minutes=1)).isoformat(), "note": odd(f"{PRIVATE} words")}
    messages = [
        {"kind": "call", "account": odd(f"{PRIVATE}-account"), "id": odd("call"), **said},
        {"kind": "last_gasp", "meter": odd(f"{PRIVATE}-meter"), **said},
        {"kind": "call", "phone": f"{PRIVATE} 5550199", **said},
    ]
    assert len(sender.post("messages", messages)["unmatched"]) == 1


def _dispatch(dispatcher):
    dispatcher.post("crews", name=odd("crew"), phone=odd("1"))
    dispatcher.post("crew-orders/{id}/nothing-found".format(**dispatcher.get("dispatch/")["proposed"][0]))
    dispatcher.post("crew-orders/{id}/send".format(**dispatcher.get("dispatch/")["proposed"][0]))
    fault = dispatcher.get("fault-events/")["results"][0]["outage"]
    dispatcher.post("evidence", outage=fault, kind="dark", subject=odd("lc"))
    dispatcher.post(f"outages/{fault}/confirm", device=odd("B1"))
    dispatcher.post(f"outages/{fault}/note", text=odd("note"))
    dispatcher.post(f"outages/{fault}/confirm-location", branch=odd("l2"))
    order = dispatcher.post("switching-orders", outage=fault)
    dispatcher.post(f"switching-orders/{order['id']}/tick", step=1)
    other = dispatcher.post("outages", network=NETWORK, loads=[odd("lz")], notes=odd("notes"))
    dispatcher.post(f"outages/{other['id']}/close", cause_text=odd("cause"))
    dispatcher.post("switchings", network=NETWORK, open=[odd("F2")], note=odd("note"))
