"""Calls and the messages of devices and meters."""

from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db.models import Max, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.utils import timezone
from django.utils.html import format_html
from django.utils.text import capfirst
from unfold.admin import ModelAdmin
from unfold.decorators import display

from feeders import personal_data
from feeders.models import Network
from feeders.models.networks import NAME_LENGTH
from feeders.moments import MomentField, days_taken
from feeders.pickers import NameField
from foundation.errors import NOWHERE, InputError
from outages.admin.links import link_to_outage
from outages.formats.messages import CUSTOMER_KEYS, LONGEST_NOTE, parse
from outages.models import EventCode, Message, Outage
from outages.services.explanation import Explanation
from outages.services.messages import processing, receiving

STATE_COLOURS = {"Waiting": "info", "Processed": "success", "Unmatched": "warning"}
PERSONAL_FIELDS = ("sender", "account", "note", "reason", "key")


class CallForm(forms.Form):
    account = forms.CharField(required=False, max_length=NAME_LENGTH)
    phone = forms.CharField(label="Or phone", required=False, max_length=NAME_LENGTH)
    meter = forms.CharField(label="Or meter", required=False, max_length=NAME_LENGTH)
    load = NameField("Or load", "load", max_length=NAME_LENGTH)
    network = forms.ModelChoiceField(Network.objects.all(), required=False, empty_label="Any")
    occurred_at = MomentField("Time of the call", if_empty="now")
    note = forms.CharField(required=False, max_length=LONGEST_NOTE, widget=forms.Textarea({"rows": 3}))

    def store(self) -> Message:
        given = self.cleaned_data
        call = {key: given[key] for key in (*CUSTOMER_KEYS, "note")} | {
            "kind": "call",
            "network": given["network"] and given["network"].name,
            "occurred_at": (given["occurred_at"] or timezone.now()).isoformat(),
        }
        return receiving.receive_one(parse(call, timezone.get_default_timezone(), NOWHERE))


class SetAsideFilter(admin.SimpleListFilter):
    title, parameter_name = "set aside", "believed"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("no", "Set aside"), ("yes", "Believed")]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Message]) -> QuerySet[Message]:
        if self.value() is None:
            return queryset
        return queryset.exclude(set_aside="") if self.value() == "no" else queryset.filter(set_aside="")


@admin.register(Message)
class MessageAdmin(ModelAdmin):
    list_display = ["at", "what", "sent_by", "subject", "feeder", "status", "outage_link", "doubt", "remark"]
    list_display_links = None
    list_filter = ["kind", "state", SetAsideFilter, "network"]
    search_fields = ["=subject", "=account", "=reference"]
    search_help_text = "A device, load, account or the sender's id, in full"
    show_full_result_count = False
    actions = ["match_again"]

    def get_list_display(self, request: HttpRequest) -> list[str]:
        hidden = () if request.user.has_perm(personal_data.PERMISSION) else ("sent_by", "remark")
        return [column for column in super().get_list_display(request) if column not in hidden]

    def get_search_fields(self, request: HttpRequest) -> list[str]:
        return (
            self.search_fields
            if request.user.has_perm(personal_data.PERMISSION)
            else ["=subject", "=reference"]
        )

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest) -> bool:
        """Any column can be filtered through the address, which would give it away a letter at a time."""
        is_personal = lookup.partition("__")[0] in PERSONAL_FIELDS
        may_see = not is_personal or request.user.has_perm(personal_data.PERMISSION)
        return may_see and super().lookup_allowed(lookup, value, request)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def change_view(self, request: HttpRequest, *args: Any, **options: Any) -> HttpResponse:
        return redirect("admin:outages_message_changelist")  # a message is never edited

    @display(description="occurred", ordering="occurred_at")
    def at(self, message: Message) -> str:
        return f"{timezone.localtime(message.occurred_at):%Y-%m-%d %H:%M:%S}"

    @display(description="kind", ordering="kind")
    def what(self, message: Message) -> str:
        return f"{message.get_kind_display()}{f' on {message.phases}' if message.phases else ''}"

    @display(description="set aside, because")
    def doubt(self, message: Message) -> str | None:
        wrapped = '<div style="min-width: 14rem; white-space: normal">{}</div>'
        return format_html(wrapped, capfirst(message.set_aside)) if message.set_aside else None

    @display(description="from")
    def sent_by(self, message: Message) -> str:
        return message.given

    @display(description="state", ordering="state", label=STATE_COLOURS)
    def status(self, message: Message) -> str:
        return message.get_state_display()

    @display(description="outage")
    def outage_link(self, message: Message) -> str | None:
        return link_to_outage(message.outage_id)

    @display(description="note")
    def remark(self, message: Message) -> str:
        return ". ".join(text for text in (capfirst(message.reason), message.note) if text)

    @admin.action(description="Look for the senders again", permissions=["change"])
    def match_again(self, request: HttpRequest, chosen: QuerySet[Message]) -> None:
        messages.info(request, f"Senders found: {receiving.match_again(chosen)}.")

    def add_view(self, request: HttpRequest, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        if not self.has_add_permission(request):
            raise PermissionDenied
        form = CallForm(request.POST or None, label_suffix="")
        if form.is_valid():
            try:
                return _answer(request, form)
            except InputError as error:
                form.add_error(None, f"{capfirst(str(error))}.")
        context = self.admin_site.each_context(request) | {"opts": self.opts, "form": form}
        return TemplateResponse(request, "outages/outage/report.html", context | {"title": "Take a call"})


def _answer(request: HttpRequest, form: CallForm) -> HttpResponse:
    """The caller is still on the line, so staff do not wait for a worker."""
    last_known = Outage.objects.aggregate(last=Max("pk", default=0))["last"]
    call = form.store()
    processing.process_waiting()
    call.refresh_from_db()
    if call.outage is None:
        why = call.reason or call.set_aside
        messages.warning(request, f"The call is stored, but belongs to no outage: {why}.{days_taken(form)}")
        return redirect("admin:outages_message_changelist")
    what = _what_it_tells(call.outage, is_known=call.outage.pk <= last_known)
    messages.success(request, f"The call from {call.subject} {what}.{days_taken(form)}")
    return redirect("admin:outages_outage_change", call.outage_id)


def _what_it_tells(outage: Outage, *, is_known: bool) -> str:
    if outage.ended_at:
        return f"belongs to this outage, which ended at {timezone.localtime(outage.ended_at):%H:%M}"
    if Explanation(outage).is_of_one_customer:
        return "is one customer's own outage, until a neighbour calls or a meter says more"
    size = f"{outage.customers_off:,} customer{'s' * (outage.customers_off != 1)}"
    if not is_known:
        return f"shows a new outage, of {size}"
    estimate = outage.estimated_end_at and timezone.localtime(outage.estimated_end_at)
    expected = f", expected back at {estimate:%Y-%m-%d %H:%M}" if estimate else ""
    return f"belongs to this outage, which is known already: {size} off{expected}"


@admin.register(EventCode)
class EventCodeAdmin(ModelAdmin):
    list_display = ["code", "kind"]
