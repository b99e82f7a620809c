"""docker-compose.yml and the Dockerfile: read, and their very commands run as plain processes."""

import json
import re
import tomllib

import pytest

from tests.demo_utility import simulate
from tests.production.compose import COMPOSE, DOT_ENV, PROXIED, SERVICES, TEXT, deployment
from tests.production.processes import ROOT, call, feederwise, installation, needs_servers, python
from tests.production.servers import eventually


def test_the_file_has_every_part_and_no_secret():
    assert SERVICES.keys() == {"postgres", "redis", "migrate", "web", "faults", "planning", "beat"}
    for name, service in SERVICES.items():
        assert ("healthcheck" in service) == (name != "migrate")
        assert service.get("depends_on", {}).keys() <= SERVICES.keys() - {name}
        assert {volume.split(":")[0] for volume in service.get("volumes", ())} <= COMPOSE["volumes"].keys()
        assert service.get("ports") == (["127.0.0.1:8000:8000"] if name == "web" else None)
    assert set(re.findall(r"\$\{\w*(?:SECRET|PASSWORD)\w*(:\?|...)", TEXT)) == {":?", ":-}"}  # no default
    lines = (ROOT / "Dockerfile").read_text().splitlines()
    assert [line for line in lines if line.startswith("USER")] == ["USER 10001"]
    copied = [line.split()[1] for line in lines if line.startswith("COPY") and "--from" not in line]
    assert all((ROOT / name).exists() for name in copied)


def test_every_documented_setting_reaches_the_containers():
    documented = {
        name
        for page in (ROOT / "docs").glob("*.md")
        for name in re.findall(r"FEEDERWISE_\w+", page.read_text())
    }
    assert documented - SERVICES["web"]["environment"].keys() == {"FEEDERWISE_HOME", "FEEDERWISE_DEBUG"}


def test_the_image_has_the_tested_versions_and_no_development_tools():
    tested, run = (
        set(re.findall(r"^[\w.-]+==\S+", (ROOT / name).read_text(), re.MULTILINE))
        for name in ("requirements.lock", "requirements-run.lock")
    )
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    names = {pin.partition("==")[0] for pin in run}

    def named(requirements):
        return {re.match(r"[\w.-]+", each)[0].replace(".", "-") for each in requirements}

    assert run < tested
    assert named(project["dependencies"]) <= names
    assert named(project["optional-dependencies"]["dev"]) & names == {"pyyaml"}  # the API's schema needs it


@pytest.mark.parametrize(
    ("change", "refusal"),
    [({}, ""), ({"FEEDERWISE_SECRET_KEY": "short"}, "SECRET_KEY"), ({"FEEDERWISE_DEBUG": "1"}, "DEBUG")],
)
def test_production_mode_passes_djangos_checks_or_refuses_to_start(tmp_path, change, refusal):
    environment = installation(tmp_path, FEEDERWISE_PRODUCTION="1", **DOT_ENV | change)
    done = feederwise(environment, "check", "--deploy", "--fail-level=WARNING", check=False)
    assert (done.returncode, "Traceback" in done.stderr) == (bool(refusal), False)
    assert refusal in done.stderr
    assert refusal or "no issues (0 silenced)" in done.stdout


@needs_servers
def test_its_commands_make_a_site_that_locates_a_fault(tmp_path):
    with deployment(tmp_path) as site:
        site.environment["HOME"] = str(tmp_path / "log")  # not a folder, so nothing can be written there
        site.start("web")
        assert eventually(site.failing) == {
            "migrations",
            "readings_migrations",
            "faults",
            "planning",
            "clock",
        }
        site.migrate()
        assert site.failing() == {"faults", "planning", "clock"}
        site.start("faults", "planning", "beat")
        python(site.environment, "from feederwise.demo.network import store_network; store_network()")
        site.add_administrator()
        site.wait_until_ready()
        for name in ("web", "faults", "planning", "beat"):
            site.run(SERVICES[name]["healthcheck"]["test"][1:])

        status, accepted = site.api(
            "fault-events/?who=private", simulate("north_l20")[0] | {"network": "demo"}
        )
        address, _, route = accepted["url"].partition("/api/v1/")
        assert (status, address) == (202, "https://outages.example")
        located = eventually(lambda: site.api(route)[1], lambda found: found["status"] != "pending")
        assert located["candidates"][0]["branch"] == "north_l20"
        scraped = eventually(
            lambda: site.api("metrics/", Accept="text/plain;version=0.0.4")[1],
            lambda text: "quantile=" in text,
        )
        assert 'feederwise_time_to_locate_seconds{quantile="0.95"}' in scraped
        assert call(f"{site.url}/static/foundation/pages.css", **PROXIED)[0] == 200
        assert call(f"{site.url}/admin/", Host="elsewhere.example", X_Forwarded_Proto="https")[0] == 400
        site.redis.stop()
        assert "broker" in site.failing()
        site.redis.start()

    text = (tmp_path / "log").read_text()
    lines = [json.loads(line) for line in text.splitlines() if line.startswith("{")]
    assert any((line.get("status"), line.get("user")) == (202, "admin") for line in lines)
    assert any(
        (line.get("kind"), line.get("status")) == ("outages.locate_event", "succeeded") for line in lines
    )
    assert "private" not in text
    assert "control" not in text.lower()
    assert site.token not in text
