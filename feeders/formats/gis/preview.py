"""A first look at a GIS, for a person to make or check its profile against."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from feeders.formats.foreign_files import refuse_unless_tables
from feeders.formats.gis import guessing
from feeders.formats.gis.column_guessing import MAX_CODES
from feeders.formats.gis.features import texts_of
from feeders.formats.gis.layers import Contents, Layer, as_cells
from feeders.formats.gis.profile import Profile
from feeders.formats.gis.reading import layers_of, stated_profile
from feeders.formats.network_files import is_exchange, is_opendss, may_be_gis, network_files
from foundation.intake import ReadOptions

SAMPLE_ROWS = 2000


class Upload(NamedTuple):
    layers: list[Layer]  # to read a column gives its first few distinct values, and opens no file
    profile: Profile | None  # that came with them


@lru_cache(maxsize=8)
def preview_upload(paths: tuple[Path, ...], encoding: str | None) -> Upload | None:
    """Return None for a network in another format, and refuse files that hold none."""
    options = ReadOptions(encoding=encoding)
    with network_files(paths) as (files, _):
        if is_opendss(files) or is_exchange(files):
            return None
        if may_be_gis(files, options):
            with layers_of(files, options) as layers:
                if sampled := [_sampled(layer) for layer in layers if layer.count]:
                    return Upload(sampled, stated_profile(files, options))
        refuse_unless_tables(files, paths)
    return None


def values_of(layer: Layer, column: str) -> list[str]:
    return layer.read([column], None).columns[column].tolist()


def _sampled(layer: Layer) -> Layer:
    # The few breakers among thousands of fuses must be seen.
    rows = None if guessing.guess_role(layer) == "devices" else SAMPLE_ROWS
    distinct: Mapping[str, list[str]] = {
        column: list(dict.fromkeys(filter(None, texts_of(cells))))[: MAX_CODES + 1]
        for column, cells in layer.read(layer.columns, rows).columns.items()
    }

    def read(columns: Sequence[str], _: int | None) -> Contents:
        return Contents(np.zeros(0, np.int64), {each: as_cells(distinct[each]) for each in columns}, None)

    return replace(layer, read=read)
