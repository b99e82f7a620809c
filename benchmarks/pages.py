"""How long pages take to answer on PostgreSQL, with a large simulated register and in a storm.

createdb pages && pages.py postgresql:///pages    an empty database is filled; a filled one is used again
"""

import argparse
import time
from pathlib import Path
from statistics import median
from typing import Any

import django
from asset_scoring import write_network
from harness import feederwise, installation, print_header, print_row

ASSETS, OUTAGES, TRANSFORMERS, FEEDERS, YEARS = 100_000, 1_000_000, 10_000, 400, 20
WORK_ORDERS, FAILURES = 20_000, 20_000
OPEN_OUTAGES, LOADS_EACH, CUSTOMERS_A_LOAD = 5000, 20, 5
CREWS, ORDERS_WITH_A_CREW = 40, 200
REPEATS = 5
PAGES = {
    "Home": "",
    "Dispatch board": "outages/creworder/board/",
    "An open outage": f"outages/outage/{OUTAGES + 1}/change/",
    "Crew orders": "outages/creworder/",
    "Outages": "outages/outage/",
    "Outages, page 150": "outages/outage/?p=150",
    "Outages that are open": "outages/outage/?status=open",
    "Outages of a rare cause": "outages/outage/?cause__exact=lightning",
    "Outages by customers": "outages/outage/?o=-7",
    "Outages of a feeder, by search": "outages/outage/?q=feeder-123",
    "Outage by its reference": "outages/outage/?q=OMS-765432",
    "Assets by risk": "assetmgmt/asset/",
    "Assets, page 150": "assetmgmt/asset/?p=150",
    "Assets in poor condition": "assetmgmt/asset/?score__condition__exact=poor",
    "Asset by a part of its serial number": "assetmgmt/asset/?q=76543",
    "Fleet risk": "assetmgmt/asset/fleet/",
    "Inspections": "assetmgmt/inspection/",
    "Failures": "assetmgmt/failure/",
    "Work orders": "assetmgmt/workorder/",
    "Branches": "feeders/branch/",
    "Year to date": "reliability/indices/year/",
    "Outages behind the year's SAIDI": "reliability/indices/outages/",
    "Search for a feeder": "find/?text=feeder-123",
    "Search that finds nothing": "find/?text=zebra",
}


def multiply(row: Any, count: int, **columns: str) -> None:
    """Adds rows like this unsaved one. The given columns are SQL, in which n runs from 1."""
    from django.db import connection

    fields = [each for each in row._meta.concrete_fields if not each.auto_created]
    values = [columns.get(each.column, f"%s::{each.db_type(connection)}") for each in fields]
    same = [each for each in fields if each.column not in columns]
    names = ", ".join(f'"{each.column}"' for each in fields)
    with connection.cursor() as cursor:
        cursor.execute(
            f"INSERT INTO {row._meta.db_table} ({names}) SELECT {', '.join(values)} "
            f"FROM generate_series(1, {count}) n",
            [each.get_db_prep_save(getattr(row, each.attname), connection) for each in same],
        )
        cursor.execute(f"ANALYZE {row._meta.db_table}")


def one_of(*words: str) -> str:
    return f"(ARRAY{list(words)})[1 + floor(random() * {len(words)})]"


def fill_assets() -> None:
    from assetmgmt import models
    from assetmgmt.models.maintenance_catalogue import MaintenanceAction
    from assetmgmt.models.maintenance_plans import MaintenancePlan, PlannedJob, WorkOrder
    from feeders.models import Network

    some_day = f"current_date - (random() * 365 * {YEARS})::int"
    multiply(
        models.Asset(),
        ASSETS,
        name="'asset-' || n",
        serial="'SN' || n",
        asset_class_id=f"1 + mod(n, {models.AssetClass.objects.count()})",
        branch_id=f"1 + mod(n, {TRANSFORMERS})",
        installed_on=some_day,
    )
    score = models.Score(scoring=models.Scoring.objects.create(), missing=0, stale=0, inputs={})
    chances = dict.fromkeys(("hazard", "probability_1y", "probability_5y"), "random() ^ 4 / 5")
    multiply(
        score,
        ASSETS,
        **chances,
        **dict.fromkeys(("consequence", "risk"), "10 ^ (2 + 4 * random())"),
        asset_id="n",
        remaining_life_years="40 * random()",
        condition=one_of("good", "good", "fair", "poor", "unknown"),
        failures_by_year="to_jsonb(array_fill(random() / 50, ARRAY[10]))",
    )
    multiply(models.Inspection(), 2 * ASSETS, asset_id=f"1 + mod(n, {ASSETS})", inspected_on=some_day)
    multiply(models.Result(), 2 * ASSETS, inspection_id="n", measure_id="1", value="random()")
    multiply(models.Failure(), FAILURES, asset_id="n", failed_on=some_day)
    plan = MaintenancePlan.objects.create(
        network=Network.objects.get(), network_version=0, question={}, parameters={}, result={}
    )
    job = PlannedJob(plan=plan, action=MaintenanceAction.objects.first(), year=2030, cost=900, crew_hours=4)
    multiply(job, WORK_ORDERS, asset_id="n", failures_avoided="0.1", worth="2000")
    multiply(WorkOrder(), WORK_ORDERS, job_id="n", due_on="current_date + mod(n, 1800)")


def fill_outages() -> None:
    from django.utils import timezone

    from feeders.models import Bus, Load, Network
    from outages.models import AffectedLoad, Interruption, Outage
    from reliability.models import CustomersServed

    feeder = f"'feeder-' || mod(n, {FEEDERS})"
    start = f"now() - interval '1 day' - ({OUTAGES} - n) * interval '{YEARS * 365 * 86400 // OUTAGES} s'"
    multiply(
        Outage(status=Outage.Status.CLOSED),
        OUTAGES,
        reference="'OMS-' || n",
        started_at=start,
        ended_at=f"{start} + interval '90 min'",
        feeder=feeder,
        cause=f"CASE WHEN mod(n, 5000) = 0 THEN 'lightning' ELSE {one_of('equipment', 'vegetation')} END",
        cause_text=one_of("Tree on line", "Squirrel", "Transformer failure", "High wind"),
        customers="1 + mod(n, 97)",
        customer_minutes="90 * (1 + mod(n, 97))",
    )
    network, customers = Network.objects.get(), LOADS_EACH * CUSTOMERS_A_LOAD
    storm = Outage(network=network, customers=customers, customers_off=customers)
    multiply(storm, OPEN_OUTAGES, started_at="now() - n * interval '3 s'", feeder=feeder)
    bus, loads = Bus.objects.create(network=network, name="storm"), OPEN_OUTAGES * LOADS_EACH
    multiply(Load(network=network, bus=bus, customers=CUSTOMERS_A_LOAD), loads, name="'p' || n")
    first = Load.objects.get(name="p1").pk
    keys = {"outage_id": f"{OUTAGES} + 1 + (n - 1) / {LOADS_EACH}", "load_id": f"{first} + n - 1"}
    for model in (AffectedLoad, Interruption):
        multiply(model(customers=CUSTOMERS_A_LOAD, kw=12.5, kva=13.2), loads, **keys, started_at="now()")
    CustomersServed.objects.create(year=timezone.localdate().year, customers=2_000_000)


def fill_orders() -> None:
    from outages.models import Crew, CrewOrder

    multiply(Crew(), CREWS, name="'Crew ' || n")
    stretch = {"from_bus": "b1", "to_bus": "b2", "branches": ["l2"], "length_km": 0.2}
    area = {
        "probability": 0.3,
        "customers": 100,
        "distance_km": 0.2,
        "branches": ["l2"],
        "stretches": [stretch],
    }
    multiply(
        CrewOrder(kind=CrewOrder.Kind.PATROL, area=area, duration_hours=1),
        3 * OPEN_OUTAGES,
        outage_id=f"{OUTAGES + 1} + mod(n, {OPEN_OUTAGES})",
        rank=f"least(n, {ORDERS_WITH_A_CREW + 1})",
        start_hours=f"CASE WHEN n <= {ORDERS_WITH_A_CREW} THEN n / {CREWS + 1} END",
    )
    multiply(CrewOrder.crews.through(), ORDERS_WITH_A_CREW, creworder_id="n", crew_id=f"1 + mod(n, {CREWS})")


def fill(home: Path) -> None:
    from django.db import connection

    feederwise("import_network", write_network(home / "network", TRANSFORMERS), "--name", "large")
    fill_assets()
    fill_outages()
    fill_orders()
    connection.cursor().execute("VACUUM ANALYZE")


def measure(only: str) -> None:
    from django.contrib.auth.models import User
    from django.db import connection
    from django.test import Client
    from django.test.utils import CaptureQueriesContext

    client = Client(SERVER_NAME="localhost")
    user, _ = User.objects.get_or_create(username="benchmark", is_staff=True, is_superuser=True)
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    client.get("/admin/terms/")  # loads the code and the theme
    print_header("Page", "First (ms)", f"Median of the next {REPEATS} (ms)", "Queries")
    for name, address in PAGES.items():
        if only.lower() not in name.lower():
            continue
        times_ms = []
        for _ in range(1 + REPEATS):
            with CaptureQueriesContext(connection) as queries:
                start = time.perf_counter()
                status = client.get(f"/admin/{address}").status_code
                times_ms.append(1000 * (time.perf_counter() - start))
            assert status == 200, (name, status)
        print_row(name, f"{times_ms[0]:.0f}", f"{median(times_ms[1:]):.0f}", len(queries))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("database_url")
    parser.add_argument("--only", default="", help="the pages whose name holds this")
    options = parser.parse_args()
    with installation(options.database_url) as home:
        django.setup()
        from outages.models import Outage
        from reliability.services import daily

        if not Outage.objects.exists():
            fill(home)
        daily.refresh()  # as a worker does on its schedule
        measure(options.only)


if __name__ == "__main__":
    main()
