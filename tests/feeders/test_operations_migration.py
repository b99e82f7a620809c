"""The switching log and switch states of a database from before the log of operations."""

import os
import subprocess
import sys
from pathlib import Path

MANAGE = Path(__file__).resolve().parents[2] / "manage.py"
SCRIPT = """
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from tests.town import at

def migrate(name):
    return MigrationExecutor(connection).migrate([("feeders", name)]).apps.all_models["feeders"]

old = migrate("0004_personal_data_permission")
own = {"network": old["network"].objects.create(name="n")}
a, b = (old["bus"].objects.create(name=name, **own) for name in "ab")
line = old["branch"].objects.create(name="l", from_bus=a, to_bus=b, **own)
devices = {
    name: old["device"].objects.create(name=name, branch=line, is_switched=is_switched, **own)
    for name, is_switched in {"logged": True, "unlogged": True, "contradicted": False, "idle": False}.items()
}
for pk, name in {7: "logged", 8: "contradicted", 9: "gone"}.items():
    old["switching"].objects.create(
        pk=pk, device=devices.get(name), device_name=name, is_open=True, switched_at=at(pk), note="n", **own
    )
migrate(MigrationExecutor(connection).loader.graph.leaf_nodes("feeders")[0][1])

from feeders.models import Operation
from feeders.services.snapshots import snapshot
rows = Operation.objects.order_by("pk")
print([f"{row.pk} {row}" for row in rows], {row.source for row in rows}, rows[0].occurred_at == at(7))
print(sorted(snapshot(own["network"].pk).open_devices))
"""


def test_every_row_and_every_state_is_carried_over(tmp_path):
    environment = {name: value for name, value in os.environ.items() if name != "DATABASE_URL"}
    done = subprocess.run(
        [sys.executable, MANAGE, "shell", "-v0", "-c", SCRIPT],
        env=environment | {"FEEDERWISE_HOME": str(tmp_path)},
        capture_output=True,
        text=True,
        check=False,
    )
    rows = [
        "7 logged opened",
        "8 contradicted opened",
        "9 gone opened",
        "10 unlogged opened",
        "11 contradicted closed",
    ]
    assert done.stdout.splitlines() == [f"{rows} {{'migrated'}} True", "['logged', 'unlogged']"], done.stderr
