import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

DRAWN_IN = ("test_examples.py", "test_manual.py", "test_first_release.py", "report", "stages")


@pytest.fixture(autouse=True)
def _pictures_only_where_they_are_tested(request, monkeypatch):
    """Drawing takes a third of a small study's time. Elsewhere each figure is built, but not turned into pixels."""
    if not any(name in request.path.parts[-2:] for name in DRAWN_IN):
        monkeypatch.setattr("mechrel.report.style.png", lambda figure: b"")
