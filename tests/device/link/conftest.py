import os

import pytest
from support import ROOT


@pytest.fixture(autouse=True)
def images_stay_in_the_checkout(monkeypatch):
    monkeypatch.setenv("PYALARM_CACHE", os.environ.get("PYALARM_CACHE") or f"{ROOT}/build/cache")
