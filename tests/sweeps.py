import os

import pytest

# Thousands of requests each. CI runs them on both databases.
sweep = pytest.mark.skipif(not os.environ.get("SWEEPS"), reason="a long sweep: run it with SWEEPS=1")
