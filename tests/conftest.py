import os
from itertools import count

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _pixels_only_where_they_are_tested(request, monkeypatch):
    """Drawing takes a third of a small study's time. Without the mark `drawn`, figures are built but not rendered."""
    if not request.node.get_closest_marker("drawn"):
        numbers = count()  # a page drops a picture that repeats another
        monkeypatch.setattr("mechrel.report.drawing.style.png", lambda figure: b"%d" % next(numbers))
