import pytest
from support.names import awkward_grid

import exoopt


@pytest.fixture(scope="session")
def ring():
    return exoopt.load("ring_prosumers").solve()


@pytest.fixture(scope="session")
def awkward():
    """Three weeks of a grid whose every name means something to a browser, a spreadsheet or matplotlib."""
    return exoopt.load(awkward_grid(hours=21 * 24)).solve()


@pytest.fixture(scope="session")
def heat_pump():
    return exoopt.load("heat_pump", {"screening": ["R717", "R290", "R744"]}).solve()
