import numpy as np
import pandas as pd
import pytest
from support.trigeneration import Site

import exoopt

UNITS = ("engine", "absorption_chiller", "heat_pump")


@pytest.fixture(scope="session")
def site():
    """Makes up a site's demand, with some hours that need nothing of one kind."""

    def make(seed, hours=24, **terms):
        random = np.random.default_rng(seed)
        demand = random.uniform(0, 1, (3, hours)) * random.uniform(1500, 7000, (3, 1)) * [[1], [1], [0.5]]
        return Site(*np.where(random.uniform(size=demand.shape) < 0.1, 0, demand), **terms)

    return make


@pytest.fixture(scope="session")
def plant_for():
    """Loads the case of a site, with its sizes and any further keys."""

    def load(site, sizes=(0, 0, 0), **keys):
        def given(values, unit):
            if np.isscalar(values):
                return f"{values} {unit}" if np.isfinite(values) else None
            stamps = pd.date_range("2025-01-01", periods=len(values), freq="h")
            return {"file": pd.Series(values, stamps), "unit": unit or "-"}

        overrides = {
            **{f"demand.{name}": given(getattr(site, name), "kW") for name in ("heat", "cooling", "electricity")},
            **{f"{unit}.capacity": f"{size} kW" for unit, size in zip(UNITS, sizes, strict=True)},
            "fuel.price": given(site.gas, "EUR/kWh"),
            "grid.purchase_price": given(site.purchase, "EUR/kWh"),
            "grid.sale_price": given(site.sale, "EUR/kWh"),
            "grid.island": site.island,
            "heat_pump.cop": given(site.cop, ""),
            "boiler.capacity": given(site.boiler, "kW"),
            "electric_chiller.capacity": given(site.chiller, "kW"),
        }
        return exoopt.load({"model": "trigeneration"}, overrides | keys)

    return load
