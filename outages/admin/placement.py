"""The page that proposes where the next meters should go."""

from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.utils.text import capfirst

from feeders.models import Network
from feeders.pickers import NameField
from feeders.services.maps import Marker, Overlay
from foundation.errors import InputError
from foundation.models import Job
from foundation.services import jobs
from outages.services import placement


class PlacementForm(forms.Form):
    network = forms.ModelChoiceField(Network.objects.all(), empty_label=None)
    count = forms.IntegerField(label="New meters", initial=5)
    relay = NameField("Relay", "ied", help_text="Only its feeder. Empty for all.")
    sigma = forms.FloatField(initial=placement.USUAL_SIGMA, help_text="Their standard error, as a fraction.")


def placement_view(request: HttpRequest) -> HttpResponse:
    """Shows the study that is asked for, else the latest."""
    if not request.user.has_perm("feeders.add_ied"):
        raise PermissionDenied
    studies, asked = Job.objects.filter(kind=placement.JOB), request.GET.get("job", "")
    job = (studies.filter(pk=asked) if asked.isdecimal() else studies).order_by("id").last()
    if job and "cancel" in request.POST:
        jobs.cancel(job)
        return redirect(request.get_full_path())
    initial = job.arguments | {"network": job.arguments["network_id"]} if job else None
    form = PlacementForm(request.POST or None, initial=initial)
    if form.is_valid():
        try:
            return redirect(f"{request.path}?job={placement.queue(**form.cleaned_data).pk}")
        except InputError as error:
            form.add_error(None, f"{capfirst(str(error))}.")
    context: dict[str, Any] = {"title": "Where to put the next meters", "form": form, "job": job}
    if job and job.result:
        markers = [
            Marker(style="ranked", bus=meter["bus"], label=meter["bus"], number=rank, legend="Proposed meter")
            for rank, meter in enumerate(job.result["meters"], 1)
        ]
        network = Network.objects.filter(pk=job.arguments["network_id"]).first()
        context |= {"study": job.result, "network": network, "overlay": Overlay(markers=markers)}
    return TemplateResponse(
        request, "outages/location/placement.html", admin.site.each_context(request) | context
    )
