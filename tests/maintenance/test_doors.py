"""Maintenance from the command line, the API and the pages."""

import io
import json
import os
import subprocess
import sys

import pytest
from django.contrib.auth.models import Permission
from django.core.management import CommandError
from django.urls import reverse
from django.utils.html import strip_tags
from python_calamine import CalamineWorkbook

from assetmgmt.models import FailureMode
from assetmgmt.models.maintenance_catalogue import MaintenanceAction
from assetmgmt.models.maintenance_plans import MaintenancePlan, MaintenanceStudy, WorkOrder
from assetmgmt.services.maintenance import approval, asking
from foundation.models import Schedule
from foundation.services import clock
from outages.models import Crew

QUESTIONS = {
    "allocation": {"target_saidi": 60},
    "derating": {"target_saidi": 60},
    "benefit": {},
    "mix": {"budget": 30_000},
    "plan": {"years": 2, "budget": 30_000},
}


def sheet(response, name):
    return CalamineWorkbook.from_filelike(io.BytesIO(response.getvalue())).get_sheet_by_name(name).to_python()


def test_from_a_pin_to_a_completed_order_on_the_command_line(fleet, command, year, tmp_path):
    assert "Pinned: Replace on P1" in command("job_rule", "pin", "p1", "--action", "replace", "--year", year)
    plan = command("schedule_maintenance", "--network", "town", "--years", 2, "--budget", 4000, 0, "--json")
    assert [(job["asset"], job["pinned"]) for job in plan["jobs"]] == [("P1", True)]
    (job,) = command("maintenance_plan", plan["id"], "approve", "--json")["jobs"]
    assert "approved" in command("maintenance_plan")
    command("work_orders", job["order"], "assign", "--crew", "south")
    with pytest.raises(CommandError, match="code=value"):
        command("work_orders", job["order"], "complete", "--result", "lean")
    command("work_orders", job["order"], "complete", "--cost", 3900, "--result", "lean=0")
    (order,) = command("work_orders", "--crew", "South", "--output", tmp_path / "w.xlsx", "--json")[
        "work_orders"
    ]
    assert (order["status"], order["actual_cost"], order["effect"]["asset_after"]) == (
        "completed",
        3900,
        "P1/2",
    )
    assert CalamineWorkbook.from_path(tmp_path / "w.xlsx").get_sheet_by_index(0).to_python()[1][2] == "P1"
    assert command("job_rule", "clear", "P1", "--json") == {"rules": []}
    assert "By maintenance" in command("maintenance_benefit", "--network", "town")
    assert "Limits" in command("derate", "--network", "town", "--target-saifi", 0.1)
    assert "Ranking" in command("investment_mix", "--network", "town", "--budget", 0)


def test_what_the_solver_prints_stays_out_of_the_json():
    script = """
import django, os
django.setup()
from assetmgmt.management.maintenance import AnswerCommand
class Noisy(AnswerCommand):
    needs_database = False
    def run(self, **options):
        os.write(1, b"noise")
        self.show_json({"a": 1})
Noisy().run_from_argv(["feederwise", "noisy"])
"""
    environment = os.environ | {"DJANGO_SETTINGS_MODULE": "tests.settings"}
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, env=environment, check=True)
    assert (json.loads(done.stdout), done.stderr) == ({"a": 1}, b"noise")


@pytest.mark.parametrize("kind", QUESTIONS)
def test_each_question_through_the_api_and_its_page(fleet, api, admin_client, run_jobs, kind):
    asked, rows = {"network": "town", **QUESTIONS[kind]}, "plans" if kind == "plan" else "studies"
    answer = api.post(f"/api/v1/maintenance/{kind}/", asked).json()
    waiting = admin_client.post(reverse(f"admin:maintenance_{kind}"), asked, follow=True)
    run_jobs()
    if asking.KINDS[kind].is_slow:
        assert "Waiting for a worker" in waiting.text
        answer = api.get(f"/api/v1/jobs/{answer['id']}/").json()["result"]
    url = f"/api/v1/maintenance-{rows}/{answer['id']}/"
    assert api.get(url).json()["question"]["network"] == "Town"
    page = admin_client.get(waiting.redirect_chain[-1][0], follow=True)
    assert sheet(api.get(url, {"export": "xlsx"}), "Summary")[1][0] in strip_tags(page.text)
    assert api.post(f"/api/v1/maintenance/{kind}/", asked | {"network": "x"}).status_code == 400
    assert api.get(f"/api/v1/maintenance-{rows}/").json()["count"] == 2
    assert api.delete(url).status_code == 204


def test_a_job_that_runs_twice_answers_once(fleet):
    kind = asking.KINDS["plan"]
    job = asking.queue(kind, kind.form.checked({"network": "town", "years": 1}))
    answers = [asking.finish(lambda *told: None, **job.arguments) for _ in range(2)]
    assert answers == [{"kind": "plan", "id": MaintenancePlan.objects.get().pk}] * 2


def test_schedules_allocate_and_replan(fleet, ask, run_jobs):
    approval.approve(ask("plan", years=1, budget=30_000))
    WorkOrder.objects.update(status="cancelled")
    arguments = {"network": "Town", "budget": 5}
    Schedule.objects.create(
        name="A", kind="assetmgmt.plan_maintenance", arguments=arguments, interval_minutes=9
    )
    clock.tick()
    run_jobs()
    assert MaintenanceStudy.objects.get().result["cost"] == pytest.approx(5)
    assert MaintenancePlan.objects.get(status="draft").revises == MaintenancePlan.objects.get(
        status="approved"
    )


def test_orders_through_the_api(fleet, ask, api):
    url = f"/api/v1/maintenance-plans/{ask('plan', years=1, budget=30_000).pk}/"
    assert api.post(f"{url}replan/").status_code == 409
    assert [api.post(f"{url}approve/").status_code for _ in range(2)] == [200, 409]
    assert (api.delete(url).status_code, api.post(f"{url}replan/").status_code) == (409, 202)
    order = f"/api/v1/work-orders/{api.get('/api/v1/work-orders/?asset=t1').json()['results'][0]['id']}/"
    assert api.post(f"{order}assign/", {"crew": "nobody"}).status_code == 400
    assert api.post(f"{order}assign/", {"due_on": "2020-01-01"}).json()["is_overdue"] is True
    assert api.post(f"{order}start/").json()["status"] == "started"
    assert api.post(f"{order}complete/", {"actual_cost": 8}).json()["actual_cost"] == 8
    assert api.post(f"{order}cancel/").status_code == 409
    assert len(sheet(api.get("/api/v1/work-orders/?export=xlsx&status=completed"), "Work orders")) == 2


def test_the_catalogue_and_settings_through_the_api(fleet, api, year):
    trim, oil = MaintenanceAction.objects.named("Trim"), FailureMode.objects.get(name="Oil")
    action = {"asset_class": oil.asset_class_id, "name": "Dry", "cost": 5, "effect": 0.5, "modes": [oil.pk]}
    pin = {"kind": "pin", "asset": fleet["l2"].pk, "action": trim.pk, "year": year}
    for route, body, code in (
        ("maintenance-actions", action | {"asset_class": trim.asset_class_id}, 400),
        ("maintenance-actions", action | {"effect": 2}, 400),
        ("maintenance-actions", action, 201),
        ("job-rules", pin | {"asset": fleet["T1"].pk}, 400),
        ("job-rules", pin | {"year": None}, 400),
        ("job-rules", pin, 201),
        ("job-rules", pin, 400),
        ("job-rules", {"kind": "bar", "asset": fleet["T1"].pk}, 201),
        ("trades", {"name": "Live line", "crews": [Crew.objects.first().pk]}, 201),
        ("improvement-costs", {"cost": 5}, 400),
        ("improvement-costs", {"cost": 5, "branch": fleet["l2"].branch_id}, 201),
    ):
        assert api.post(f"/api/v1/{route}/", body).status_code == code, (route, body)
    assert api.patch("/api/v1/risk-weights/", {"per_kwh": 9}).json()["per_kwh"] == 9
    assert api.patch("/api/v1/maintenance-settings/", {"floor_share": 2}).status_code == 400


def test_a_planner_cannot_approve_and_a_manager_can(fleet, ask, client, admin_client, django_user_model):
    planner = django_user_model.objects.create_user("planner", is_staff=True)
    names = ["view_maintenanceplan", "add_maintenanceplan", "change_maintenanceplan", "view_workorder"]
    planner.user_permissions.set(Permission.objects.filter(codename__in=names))
    client.force_login(planner)
    plan = ask("plan", years=1, budget=30_000)
    url = reverse("admin:assetmgmt_maintenanceplan_change", args=[plan.pk])
    assert client.post(url, {"approve": ""}).status_code == 403
    assert client.post(f"/api/v1/maintenance-plans/{plan.pk}/approve/").status_code == 403
    assert "Approved by admin" in admin_client.post(url, {"approve": ""}, follow=True).text
    url = reverse("admin:assetmgmt_workorder_change", args=[WorkOrder.objects.get(job__asset=fleet["T1"]).pk])
    assert url in client.get(reverse("admin:maintenance_calendar")).text
    done = {"step": "complete", "complete-completed_on": "2199-01-01"}
    assert client.post(url, done).status_code == 403
    assert "in the future" in admin_client.post(url, done).text
    done["complete-completed_on"] = str(fleet["T1"].inspections.get().inspected_on)
    assert "Hazard after" in strip_tags(admin_client.post(url, done, follow=True).text)


def test_the_demo_has_a_plan_under_way_and_its_studies(demo):
    results = dict(MaintenanceStudy.objects.values_list("kind", "result"))
    assert {"open", "completed"} <= set(WorkOrder.objects.values_list("status", flat=True))
    assert results["allocation"]["reached"]
    assert results["derating"]["deratings"]
    assert results["benefit"]["maintenance"] > 0
    assert results["benefit"]["outages"]
    assert {each["kind"] for each in results["mix"]["ranking"]} == {
        "maintenance",
        "meters",
        "device",
        "automation",
    }
