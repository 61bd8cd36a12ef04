"""Where the tests find things."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT / "tests" / "data"

# Third-party measurements may not be shipped, so the tests that read them skip where they are absent.
MEASURED = ROOT.parent / "shared" / "data"
needs_measured = pytest.mark.skipif(not MEASURED.is_dir(), reason="third-party data is not present")
