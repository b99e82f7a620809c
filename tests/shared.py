"""Public reference data, kept beside the checkout."""

import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"
DATA = SHARED / "data"

if os.environ.get("CI") and not DATA.is_dir():
    pytest.fail("CI runs every test, and the reference data in ../shared is absent", pytrace=False)

needs_shared = pytest.mark.skipif(not DATA.is_dir(), reason="the reference data in ../shared is absent")
