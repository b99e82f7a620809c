from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from feeders.api.elements import InNetworkSerializer
from feeders.models import ImportFolder
from feeders.models.imports import FOLDER_JOB
from feeders.services import import_folders
from foundation.api.jobs import JobSerializer
from foundation.services import jobs


class ImportFolderSerializer(InNetworkSerializer):
    network = serializers.CharField()
    last_import = serializers.IntegerField(source="last_import_id", read_only=True, allow_null=True)
    state = serializers.SerializerMethodField()
    result = serializers.SerializerMethodField(help_text="What came of the last files, in words.")

    class Meta:
        model = ImportFolder
        fields = [
            "id",
            "network",
            "path",
            "pattern",
            "max_removed_percent",
            "checked_at",
            "last_import",
            "state",
            "result",
        ]

    def get_state(self, folder: ImportFolder) -> str:
        return import_folders.outcome_of(folder).state

    def get_result(self, folder: ImportFolder) -> str:
        return import_folders.outcome_of(folder).text


class ImportFolderViewSet(viewsets.ModelViewSet[ImportFolder]):
    """Folders on the server from which networks are imported again whenever their files change."""

    queryset = import_folders.with_outcomes()
    serializer_class = ImportFolderSerializer

    @extend_schema(request=None, responses={202: JobSerializer})
    @action(detail=True, methods=["post"], url_path="import")
    def import_now(self, request: Request, pk: str) -> Response:
        """Read the folder now, even if its files have not changed."""
        job = jobs.enqueue_once(FOLDER_JOB, folder_id=self.get_object().pk)
        return Response(JobSerializer(job).data, status.HTTP_202_ACCEPTED)
