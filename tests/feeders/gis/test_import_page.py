from urllib.parse import unquote

import pytest
import shapely
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from feeders.formats.gis.profile import built_in, parse_profile
from feeders.models import Branch, Bus, Device, Network
from foundation.models import Import, SavedMapping
from tests.feeders.gis.drawing import street, write
from tests.feeders.gis.test_profiles import bdgd

FOREIGN = {
    "Verkko": [
        (shapely.LineString([(0, 0), (100, 0)]), {"TUNNUS": "J1", "PITUUS": 120, "TILA": "ok"}),
        (shapely.LineString([(103, 0), (200, 0)]), {"TUNNUS": "J2", "PITUUS": 100, "TILA": "ok"}),
        (shapely.LineString([(0, 50), (200, 50)]), {"TUNNUS": "J3", "PITUUS": 200, "TILA": "old"}),
    ],
    "Kytkimet": [(shapely.Point(50, 0), {"TUNNUS": "K1", "LAJI": "sulake"})],
}


class Page:
    """An upload's page, whose form is sent as a browser would send it."""

    def __init__(self, client, *paths, name="town", **fields):
        files = [SimpleUploadedFile(path.name, path.read_bytes()) for path in paths]
        url = reverse("admin:foundation_import_upload", args=["network"])
        self.client = client
        self.response = client.post(url, {"upload": files, "parameter_name": name, **fields}, follow=True)
        self.url = self.response.request["PATH_INFO"]

    @property
    def form(self):
        return self.response.context["form"]

    def card(self, layer):
        return next(card for card in self.form.cards if card.layer.name == layer).prefix

    def send(self, button="preview", **changes):
        shown = {field.html_name: "" if field.value() is None else field.value() for field in self.form}
        assert changes.keys() <= shown.keys()
        self.response = self.client.post(self.url, {**shown, **changes, button: ""}, follow=True)

    def run(self, run_jobs, **changes):
        self.send("check", **changes)
        run_jobs()
        self.client.post(self.url, {"confirm": "all"})
        run_jobs()
        return Import.objects.first()


def test_a_profile_is_made_from_the_preview_and_offered_again(admin_client, run_jobs, tmp_path):
    path = write(tmp_path, FOREIGN)
    page = Page(admin_client, path)
    assert "is a guess" in page.response.text
    page.send(**{f"{page.card('Kytkimet')}_role": "devices"})
    lines, devices = page.card("Verkko"), page.card("Kytkimet")
    choices = {"name_column": "TUNNUS", "length_km_column": "PITUUS", "length_km_unit": "m"}
    page.send(
        **{
            f"{lines}_{name}": value
            for name, value in (choices | {"skip": "TILA", "skip_codes": "old"}).items()
        },
        **{f"{devices}_name_column": "TUNNUS", f"{devices}_kind_column": "LAJI"},
        **{"source_name": "Asema", "source_kv": 20, "source_longitude": -93.0001, "source_latitude": 39.75},
    )
    assert "sulake is" in page.response.text
    record = page.run(run_jobs, snap_m=5, save_as="Ours", **{f"{page.card('Kytkimet')}_kind_code0": "fuse"})
    assert (record.status, [each for each in record.warnings if "Island" in each]) == ("imported", [])
    lengths = dict(Branch.objects.values_list("name", "length_km"))
    assert lengths == pytest.approx({"J1": 0.06, "J1_2": 0.06, "J2": 0.1})
    assert list(Device.objects.values_list("name", "kind")) == [("K1", "fuse")]

    again = Page(admin_client, path, name="TOWN")
    assert "as this network was last time" in again.response.text
    downloaded = parse_profile(unquote(again.form.download_url.partition(",")[2]), "")
    assert downloaded == parse_profile(SavedMapping.objects.get().options["profile"], "")
    repeated = again.run(run_jobs)
    assert (repeated.created, repeated.updated, repeated.unchanged) == (0, 0, record.created)


def test_changing_one_code_of_a_built_in_profile_keeps_all_the_rest(admin_client, tmp_path):
    page = Page(admin_client, write(tmp_path, bdgd(is_old=False)))
    assert "Read as Brazil&#x27;s BDGD" in page.response.text
    page.send()
    assert "profile" not in Import.objects.get().options
    code = next(field for field in page.form if field.label == "22")
    page.send(**{code.name: "fuse_saving"})
    sections = parse_profile(Import.objects.get().options["profile"], "").sections
    changed = [each for each in sections if each not in built_in()["bdgd"].sections]
    assert [
        (each.role, each.rules["kind"].decode("22"), each.rules["kind"].decode("29")) for each in changed
    ] == [("devices", "fuse_saving", "breaker")]


def test_a_file_that_is_not_understood_is_explained_at_once(admin_client, tmp_path):
    page = Page(admin_client, write(tmp_path, street(), "shp") / "branches.shp")
    assert "shapefile without its .dbf and .shx" in page.response.text


def test_the_api_takes_a_profile_as_text_or_upload_and_never_as_a_path(api, run_jobs, tmp_path):
    profile = tmp_path / "ours.toml"
    profile.write_text('[branches]\nlayer = "Verkko"\n[sources]\nx = 500000\ny = 4400000')
    gis = write(tmp_path, FOREIGN)

    def post(name, *paths, **fields):
        files = [SimpleUploadedFile(path.name, path.read_bytes()) for path in paths]
        api.post(
            "/api/v1/imports/", {"importer": "network", "name": name, "files": files, **fields}, "multipart"
        )

    post("uploaded", gis, profile)
    post("text", gis, profile=profile.read_text(), snap_m=5)
    run_jobs()
    assert {each.name: Bus.objects.filter(network=each).count() for each in Network.objects.all()} == {
        "uploaded": 6,
        "text": 5,
    }
    post("path", gis, profile=str(profile))
    with pytest.raises(AssertionError, match="refused"):
        run_jobs()
    assert "there is no profile" in Import.objects.first().error
