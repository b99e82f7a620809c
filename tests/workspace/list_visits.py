"""Runs inside an installation: visits the home page and every list, and prints what it found."""

import json

from django.contrib import admin
from django.contrib.auth.models import User
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from feeders.models import Network
from feeders.services.snapshots import snapshot
from feederwise.workspace.lists import ListTools

client, found = Client(SERVER_NAME="localhost"), {}
client.force_login(User.objects.get(username="admin"), "django.contrib.auth.backends.ModelBackend")


def visit(url):
    with CaptureQueriesContext(connection) as queries:
        answer = client.get(url)
    assert answer.status_code == 200, url
    return answer, len(queries)


for network in Network.objects.all():
    snapshot(network)  # a process reads each once, whichever page asks first
found["home"] = {"queries": visit(reverse("admin:index"))[1]}
for model, pages in admin.site._registry.items():
    if isinstance(pages, ListTools):
        route = f"admin:{model._meta.app_label}_{model._meta.model_name}"
        page, queries = visit(reverse(f"{route}_changelist"))
        export, export_queries = visit(reverse(f"{route}_export", args=["csv"]))
        listed = page.context_data["cl"]
        found[model._meta.label_lower] = {
            "queries": queries,
            "export_queries": export_queries,
            "rows": listed.result_count,
            "can_narrow": bool(listed.list_filter or listed.search_fields),
            "export": b"".join(export.streaming_content).decode("utf-8-sig"),
        }
print(json.dumps(found))
