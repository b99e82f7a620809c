from collections import Counter

import numpy as np
import pytest
from django.contrib.auth.models import Permission
from django.urls import reverse

from assetmgmt.models import Asset, AssetClass, Criterion, Failure, LifetimeStudy, Measure, Score
from assetmgmt.services import inspections
from feederwise.demo import assets as demo_assets
from feederwise.demo import history
from feederwise.demo.network import store_network
from outages.models import Outage
from reliability.services.prediction import predict
from tests.assetmgmt.cases import ARCING_OIL, add, ago, rate, score
from tests.town import at


def page(name, *args):
    return reverse(f"admin:assetmgmt_{name}", args=args)


def test_an_assets_life_through_the_api(town, api):
    new = {
        "name": "T1",
        "asset_class": "power transformer",
        "network": "town",
        "branch": "L1",
        "installed_on": "2000-01-01",
    }
    created = api.post("/api/v1/assets/", new).json()
    url = f"/api/v1/assets/{created['id']}/"
    assert (created["network"], created["score"]["hazard"]) == ("Town", pytest.approx(rate("l1")))
    results = [{"measure": code, "value": value, "unit": "ppm"} for code, value in ARCING_OIL.items()]
    assert api.post("/api/v1/inspections/", {"asset": "t1", "results": results}).status_code == 201
    answer = api.get(f"{url}answer/").json()
    assert (answer["gas"]["zone"], answer["criteria"][0]["name"]) == ("D2", "Gas in oil")
    assert sum(mode["hazard"] for mode in answer["modes"]) == pytest.approx(rate("l1"))
    assert np.sum(api.get("/api/v1/assets/fleet/?network=town").json()["risk_matrix"]["counts"][-1]) == 1

    outage = Outage.objects.create(network=town, status="restored", started_at=at(0), ended_at=at(90))
    failure = {"asset": "T1", "outage": outage.pk, "mode": "winding", "close_outage": True}
    failure = api.post("/api/v1/asset-failures/", failure).json()
    outage.refresh_from_db()
    assert (failure["failed_on"], outage.status, outage.failed_branch.name) == ("2025-06-10", "closed", "l1")
    assert api.patch(f"/api/v1/asset-failures/{failure['id']}/", {"mode": None}).json()["mode"] is None
    assert api.delete(url).status_code == 409

    add("S1", on=None, age=None, status="spare")
    successor = api.post(f"{url}replace/", {"name": "s1", "failed": True, "on": "2025-06-12"}).json()
    assert (successor["branch"], successor["replaces"], Failure.objects.count()) == ("l1", created["id"], 1)
    assert api.post(f"{url}retire/").status_code == 409
    assert api.patch(f"/api/v1/assets/{successor['id']}/", {"device": "F1"}).json()["branch"] == "f1"
    assert api.delete(f"/api/v1/assets/{successor['id']}/").status_code == 204
    assert (rate("l1"), rate("f1")) == (None, None)


def test_the_api_refuses_what_cannot_be(town, api):
    add()
    pole, mode = {"name": "P", "asset_class": "Pole"}, Criterion.objects.first().mode_id
    refused = [
        ("assets", pole | {"name": "t1"}),
        ("assets", pole | {"branch": "l1"}),
        ("assets", pole | {"status": "retired"}),
        ("assets", pole | {"status": "lost"}),
        ("assets", pole | {"custom": [1]}),
        ("assets", pole | {"replacement_cost": "inf"}),
        ("inspections", {"asset": "T1", "results": [{"measure": "water", "value": 1}] * 2}),
        ("inspections", {"asset": "T1", "results": [], "inspected_on": "2090-01-01"}),
        ("asset-failures", {"asset": "T1", "failed_on": "1900-01-01"}),
        ("criteria", {"mode": mode, "name": "New", "shape": 0}),
        ("lifetime-fits", {"lifetimes": [{"time": 3, "event": True, "entry": 4}]}),
        ("lifetime-studies", {"by": "colour"}),
    ]
    assert [case for case in refused if api.post(f"/api/v1/{case[0]}/", case[1]).status_code != 400] == []


def test_templates_and_fits_through_the_api(town, api, run_jobs):
    asset, kind = add(), AssetClass.objects.named("Power transformer")
    assert api.post(f"/api/v1/asset-classes/{kind.pk}/calibrate/", {"rate": 0.05}).status_code == 200
    run_jobs()
    assert rate("l1") == pytest.approx(0.05)
    study = api.post(
        "/api/v1/lifetime-studies/", {"asset_class": kind.name, "prior_shape": 3, "prior_scale": 20}
    ).json()
    assert api.post(f"/api/v1/lifetime-studies/{study['id']}/adopt/").status_code == 202
    run_jobs()
    assert score(asset).driver == "Age"
    lives = [{"time": 3, "event": True}, {"time": 4, "event": False}]
    assert api.post("/api/v1/lifetime-fits/", {"lifetimes": lives, "shape": 2}).json()["fits"]["all"][
        "scale"
    ] == pytest.approx(5)


def test_an_assets_life_through_the_admin(town, admin_client):
    form = {
        "name": "T1",
        "asset_class": AssetClass.objects.named("Power transformer").pk,
        "status": "in_service",
    }
    assert (
        "In this network there is no branch"
        in admin_client.post(page("asset_add"), form | {"branch": "l1"}).text
    )
    admin_client.post(page("asset_add"), form | {"network": town.pk, "branch": "l1"})
    asset, before = Asset.objects.get(), rate("l1")
    results = {f"result_{code}": value for code, value in ARCING_OIL.items()} | {"on": "2025-01-01"}
    assert "at least 0" in admin_client.post(page("inspect", asset.pk), results | {"result_water": -1}).text
    assert (
        "Discharge of high energy" in admin_client.post(page("inspect", asset.pk), results, follow=True).text
    )
    assert rate("l1") > before
    admin_client.post(page("inspection_delete", asset.inspections.get().pk), {"post": "yes"})
    assert rate("l1") == before
    inline = {"results-TOTAL_FORMS": 1, "results-INITIAL_FORMS": 0, "results-0-value": 99}
    inline["results-0-measure"] = Measure.objects.get(code="acetylene").pk
    admin_client.post(page("inspection_add"), inline | {"asset": asset.pk, "inspected_on": "2025-01-01"})
    assert rate("l1") > before
    assert "T1/2" in admin_client.post(page("replace", asset.pk), {"on": "2025-02-01"}, follow=True).text
    admin_client.post(page("asset_delete", Asset.objects.last().pk), {"post": "yes"})
    assert rate("l1") is None


def test_a_reader_can_look_but_not_act(town, client, django_user_model):
    asset, reader = add(), django_user_model.objects.create_user("reader", is_staff=True)
    client.force_login(reader)
    assert client.get(page("fleet")).status_code == 403
    reader.user_permissions.set(
        Permission.objects.filter(content_type__app_label="assetmgmt", codename__startswith="view")
    )
    assert [client.get(url).status_code for url in (page("fleet"), page("asset_change", asset.pk))] == [
        200,
        200,
    ]
    acts = [page("fleet"), page("inspect", asset.pk), page("replace", asset.pk), page("lifetimestudy_add")]
    acts += [
        page("calibrate", asset.asset_class_id),
        f"/api/v1/asset-classes/{asset.asset_class_id}/calibrate/",
    ]
    acts += [f"/api/v1/assets/{asset.pk}/{verb}/" for verb in ("replace", "retire")]
    assert {client.post(url).status_code for url in acts} == {403}


def test_an_assets_life_through_the_commands(town, command, tmp_path):
    inspections.record(add("T2", on="l2"), ARCING_OIL)
    add()
    assert command("score_assets", "--json") == {"monitored": 0, "assets": 2, "branches_changed": 0}
    assert [row["name"] for row in command("assets", "--json")["ranking"]] == ["T2", "T1"]
    assert "Expected failures" in command("assets", "--network", "town", "--output", tmp_path / "risk.csv")
    assert "Gas in oil" in (tmp_path / "risk.csv").read_text()
    assert "poor" in command("asset", "t1", "--inspect", "tank_grade=5")
    assert command("asset", "T1", "--failed", "--mode", "tank", "--replace", "--json")["asset"] == "T1/2"
    assert command("calibrate_assets", "power_transformer", "--json")["rate"] == pytest.approx(
        1 / 10, rel=1e-3
    )
    assert (
        command("fit_lifetimes", "--register", "--shape", 2, "--json")["fits"]["Power transformer"][
            "failures"
        ]
        == 1
    )


def test_the_fleets_figures_are_the_sums_of_its_scores(town, api):
    inspections.record(add("T2", on="l2"), ARCING_OIL)
    for number, age in enumerate((5, 40, 70)):
        add(f"P{number}", "Pole", age=age)
    add("retired", "Pole", status="retired", retired_on=ago(1))
    Score.objects.filter(asset=add("unscored")).delete()
    Score.objects.filter(asset__name="P0").update(probability_1y=0.01, consequence=1e4)  # on two edges
    scores, fleet = list(Score.objects.all()), api.get("/api/v1/assets/fleet/").json()
    matrix = fleet["risk_matrix"]
    edges = [[0, *matrix[f"{name}_edges"], np.inf] for name in ("probability", "consequence")]
    counts = np.histogram2d([s.probability_1y for s in scores], [s.consequence for s in scores], edges)[0]
    assert (fleet["assets"], fleet["unscored"], matrix["counts"]) == (4, 1, counts.tolist())
    assert fleet["risk"] == pytest.approx(sum(s.risk for s in scores))
    assert fleet["replacements_due"] == sum(s.is_replacement_due for s in scores)
    assert +Counter(fleet["conditions"]) == Counter(s.condition for s in scores)
    poles = [s.failures_by_year for s in scores if s.asset.name != "T2"]
    assert fleet["failures_by_class"]["Pole"] == pytest.approx(np.sum(poles, axis=0))
    assert fleet["failures_by_year"] == pytest.approx(np.sum([s.failures_by_year for s in scores], axis=0))


def test_the_demo_is_scored_and_its_pages_open(db, admin_client, api, django_assert_max_num_queries):
    network = store_network()
    history.load(network, np.random.default_rng(0))
    before = predict(network).system.saifi
    demo_assets.load(network, np.random.default_rng(0))
    assert Score.objects.count() == Asset.objects.in_service().count()
    assert predict(network).system.saifi == pytest.approx(before, rel=0.5)
    study = LifetimeStudy.objects.get()
    assert "Kaplan-Meier" in admin_client.get(page("lifetimestudy_change", study.pk)).text
    assert "Thermal fault above 700" in admin_client.get(page("asset_change", Score.objects.first().pk)).text
    counts = api.get("/api/v1/assets/fleet/").json()["risk_matrix"]["counts"]
    assert admin_client.get(f"{page('asset_changelist')}?cell=1-2").context["cl"].result_count == counts[1][2]
    assert admin_client.get(f"{page('fleet')}?download")["Content-Type"].endswith("sheet")
    for url in (page("fleet"), page("asset_changelist"), "/api/v1/assets/", "/api/v1/inspections/"):
        with django_assert_max_num_queries(20):
            assert admin_client.get(url).status_code == 200
