"""That every page and route opens, on the demo and on an empty installation."""

from django.contrib import admin
from django.core.management import call_command
from django.urls import reverse

from feeders.models import Network
from feederwise.workspace.navigation import SECTIONS
from outages.models import Outage

LINKS = [link for section in SECTIONS for link in section.links]
MODELS = [model for model in admin.site._registry if not model._meta.proxy and model._meta.managed]


def api_lists(api):
    paths = api.get("/api/schema/?format=json").json()["paths"]
    return {path: list(methods) for path, methods in paths.items() if "{" not in path}


def test_every_page_of_the_demo_opens(demo, admin_client, api):
    network = Network.objects.get()
    home = admin_client.get(reverse("admin:index"))
    assert [step.is_done for step in home.context["first_steps"]] == [False] * 5
    assert "beside the simulated utility" in home.text
    urls = [reverse(link.route) for link in LINKS] + [reverse("admin:feeders_power_flow", args=[network.pk])]
    for model in MODELS:
        name = f"admin:{model._meta.app_label}_{model._meta.model_name}"
        urls += [reverse(f"{name}_changelist"), f"{reverse(f'{name}_changelist')}?q=1"]
        urls += [reverse(f"{name}_change", args=[row.pk]) for row in model.objects.all()[:1]]
    urls += [
        reverse("admin:outages_outage_change", args=[o.pk]) for o in Outage.objects.exclude(status="closed")
    ]
    assert [url for url in set(urls) if admin_client.get(url, follow=True).status_code != 200] == []
    answers = {path: api.get(path) for path, methods in api_lists(api).items() if "get" in methods}
    assert [path for path, answer in answers.items() if answer.status_code not in (200, 400)] == []


def test_every_page_of_an_empty_installation_opens(admin_client):
    urls = [reverse(link.route) for link in LINKS]
    adding = [f"/admin/{model._meta.app_label}/{model._meta.model_name}/add/" for model in MODELS]
    assert [url for url in urls if admin_client.get(url, follow=True).status_code != 200] == []
    assert [url for url in adding if admin_client.get(url, follow=True).status_code not in (200, 403)] == []


def test_the_schema_is_valid_and_the_migrations_are_current(db, tmp_path):
    call_command("spectacular", "--validate", "--fail-on-warn", "--file", tmp_path / "schema.yml")
    assert "/api/v1/fault-events/" in (tmp_path / "schema.yml").read_text()
    call_command("makemigrations", "--check", "--dry-run")
