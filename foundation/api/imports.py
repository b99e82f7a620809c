from typing import Any, get_args

from django.db.models import QuerySet
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers, status, viewsets
from rest_framework.decorators import action
from rest_framework.exceptions import PermissionDenied
from rest_framework.permissions import IsAuthenticated
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.reverse import reverse

from foundation.api.parsers import UploadParser
from foundation.changes import Action, Listed, as_seen
from foundation.errors import InputError
from foundation.models import Import
from foundation.services import mappings, uploads
from foundation.services.imports import IMPORTERS, Importer

_PARAMETER_TYPES: dict[type, Any] = {
    str: serializers.CharField,
    int: serializers.IntegerField,
    float: serializers.FloatField,
    bool: serializers.BooleanField,
}


class ImportSummarySerializer(serializers.ModelSerializer[Import]):
    status = serializers.SerializerMethodField(help_text=f"{', '.join(Import.Status.values)} or stopped.")
    progress = serializers.SerializerMethodField(help_text="From 0 to 1.")

    class Meta:
        model = Import
        exclude = ["upload_key", "rejected", "changes"]

    def get_status(self, record: Import) -> str:
        return "stopped" if record.is_abandoned else record.status

    def get_progress(self, record: Import) -> float:
        is_done = record.status in (Import.Status.CHECKED, Import.Status.IMPORTED)
        return 1.0 if is_done else uploads.progress_of(record)[0]


class ImportChangeSerializer(serializers.Serializer[Any]):
    action = serializers.CharField(help_text=", ".join(get_args(Action)))
    table = serializers.CharField()
    kind = serializers.CharField()
    name = serializers.CharField()
    external_id = serializers.CharField()
    field = serializers.CharField(help_text="Empty if it is about the whole row.")
    stored = serializers.JSONField(allow_null=True)
    in_file = serializers.JSONField(allow_null=True)
    text = serializers.CharField()
    is_conflict = serializers.BooleanField()


class ImportSerializer(ImportSummarySerializer):
    conflicts = serializers.SerializerMethodField(help_text="Where the files and staff's work disagree.")
    changes = serializers.SerializerMethodField(help_text="The other changes to what was stored.")

    class Meta(ImportSummarySerializer.Meta):
        exclude = ["upload_key"]

    @extend_schema_field(ImportChangeSerializer(many=True))
    def get_conflicts(self, record: Import) -> list[Listed]:
        return as_seen(record.changes, self.context["request"].user.has_perm)[0]

    @extend_schema_field(ImportChangeSerializer(many=True))
    def get_changes(self, record: Import) -> list[Listed]:
        return as_seen(record.changes, self.context["request"].user.has_perm)[1]


@extend_schema_field(OpenApiTypes.BINARY)
class UploadedFileField(serializers.FileField):
    pass


class ImportConfirmationSerializer(serializers.Serializer[Any]):
    skip_invalid = serializers.BooleanField(default=False, help_text="Import the rows that are valid.")


class ImportUploadSerializer(ImportConfirmationSerializer):
    importer = serializers.CharField(help_text="A name from `/importers/`.")
    files = serializers.ListField(child=UploadedFileField(), allow_empty=False)
    dry_run = serializers.BooleanField(default=False)
    sheet = serializers.CharField(required=False)
    map = serializers.ListField(
        child=serializers.CharField(), required=False, help_text="Each is FIELD=HEADER."
    )
    mapping = serializers.CharField(required=False, help_text="The name of a saved mapping.")
    day_first = serializers.BooleanField(allow_null=True, default=None)
    decimal_comma = serializers.BooleanField(allow_null=True, default=None)
    encoding = serializers.CharField(required=False)
    time_zone = serializers.CharField(required=False)
    profile = serializers.CharField(
        required=False, help_text="Of a GIS: a built-in profile's name, or a profile's text."
    )
    snap_m = serializers.FloatField(
        required=False, min_value=0, help_text="Of a GIS: what lies within so many metres is connected."
    )


class ImporterParameterSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    help = serializers.CharField()
    required = serializers.BooleanField()  # type: ignore[assignment]


class ImporterColumnSerializer(ImporterParameterSerializer):
    kind = serializers.CharField()
    unit = serializers.CharField()
    aliases = serializers.ListField(child=serializers.CharField())


class ImporterSerializer(serializers.Serializer[Importer]):
    name = serializers.CharField()
    title = serializers.CharField()
    description = serializers.CharField()
    parameters = ImporterParameterSerializer(many=True)
    columns = ImporterColumnSerializer(many=True, source="fields")


class ImporterViewSet(viewsets.ViewSet):
    """What you are permitted to import."""

    permission_classes = [IsAuthenticated]

    @extend_schema(responses=ImporterSerializer(many=True))
    def list(self, request: Request) -> Response:
        return Response([ImporterSerializer(importer).data for importer in uploads.permitted(request.user)])


class ImportViewSet(viewsets.ReadOnlyModelViewSet[Import]):
    """Your imports; with the permission to view imports, everyone's."""

    queryset = Import.objects.none()
    permission_classes = [IsAuthenticated]
    filterset_fields = ["importer"]

    def get_queryset(self) -> QuerySet[Import]:
        if getattr(self, "swagger_fake_view", False):
            return Import.objects.none()
        return uploads.visible_to(self.request.user).defer("rejected", "changes")

    def get_serializer_class(self) -> type[ImportSummarySerializer]:
        return ImportSummarySerializer if self.action == "list" else ImportSerializer

    def get_parsers(self) -> list[Any]:
        return [UploadParser(), *super().get_parsers()]

    @extend_schema(request={"multipart/form-data": ImportUploadSerializer}, responses={202: ImportSerializer})
    def create(self, request: Request) -> Response:
        """Upload files for a job to import, then follow `Location` for the result.

        Give the importer's parameters, such as `network`, as further form fields.
        """
        given = _valid(ImportUploadSerializer(data=request.data))
        if (importer := IMPORTERS.get(given["importer"].lower())) is None:
            raise InputError(
                f"there is no importer {given['importer']!r}; there are {', '.join(sorted(IMPORTERS))}"
            )
        if not importer.allows(request.user):
            raise PermissionDenied
        parameters = serializers.Serializer[Any](data=request.data)
        for each in importer.parameters:
            if each.required or each.name in request.data:
                parameters.fields[each.name] = _PARAMETER_TYPES[each.type]()
        pairs = mappings.parse_pairs(given.get("map", []))
        options = mappings.combine(importer.name, given.get("mapping"), {**given, "mapping": pairs})
        record = uploads.receive(importer, given["files"], _valid(parameters), options, request.user)
        uploads.start(record, dry_run=given["dry_run"], skip_invalid=given["skip_invalid"])
        return self._accepted(record)

    @extend_schema(request=ImportConfirmationSerializer, responses={202: ImportSerializer})
    @action(detail=True, methods=["post"])
    def confirm(self, request: Request, pk: str) -> Response:
        """Import the files of a dry run, or of a refused import, without sending them again."""
        record = self.get_object()
        if not uploads.may_continue(request.user, record):
            raise PermissionDenied
        uploads.start(record, dry_run=False, **_valid(ImportConfirmationSerializer(data=request.data)))
        return self._accepted(record)

    def _accepted(self, record: Import) -> Response:
        location = reverse("api:import-detail", [record.pk], request=self.request)
        return Response(
            self.get_serializer(record).data, status.HTTP_202_ACCEPTED, headers={"Location": location}
        )


def _valid(serializer: serializers.Serializer[Any]) -> dict[str, Any]:
    serializer.is_valid(raise_exception=True)
    return serializer.validated_data
