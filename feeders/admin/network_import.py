"""The import page of a network. For a GIS it shows the layers, from which a profile is made."""

from typing import Any

from foundation.admin.import_forms import READING_FORMS, ReadingForm
from foundation.errors import InputError
from foundation.intake.preview import Preview
from foundation.models import Import
from foundation.services.imports import Importer


def reading_form(importer: Importer, record: Import, shown: Preview, data: Any = None) -> ReadingForm:
    # Imported here, since they need the libraries of a GIS.
    from feeders.admin.profile_forms import ProfileForm
    from feeders.formats.gis.preview import preview_upload

    try:
        if upload := preview_upload(tuple(record.paths), record.options.get("encoding")):
            return ProfileForm(importer, record, shown, data, upload)
    except InputError as error:
        if record.status != Import.Status.REFUSED:  # else the page says so already
            shown.obstacles = error.problems
    return ReadingForm(importer, record, shown, data)


READING_FORMS["network"] = reading_form
