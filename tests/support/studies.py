"""A boiler house whose results are known in closed form, and which can be told to misbehave."""

import time
from pathlib import Path

MODEL = """
import os, pathlib, time
from typing import Annotated

from exoopt import Plant, schema, units
from exoopt.components import Boiler


class Case(schema.Case):
    demand: Annotated[schema.Given, schema.Measured(units.POWER, at_least=0, series=True)]
    gas_price: Annotated[schema.Given, schema.Measured(units.PRICE)] = "40 EUR/MWh"
    efficiency: Annotated[schema.Given, schema.Measured(units.FRACTION, above=0, at_most=1)] = 0.8
    mood: str = "good"
    log: str = ""


class House(Plant):
    def completed(self, result):
        case = self.case
        if case.log:
            with open(case.log, "a") as file:
                file.write(f"{os.getpid()} {case.gas_price * 1000:g}\\n")
            while case.gas_price > 0.0035 and pathlib.Path(case.log + ".hold").exists():
                time.sleep(0.02)
        if case.mood == "crash":
            os._exit(3)
        if case.mood == "raise":
            raise KeyError("oops")
        if case.mood == "chat":
            print("hello")
        return super().completed(result)


def build(case):
    plant = House.for_case(case)
    plant.boiler = Boiler(heat=case.demand, heat_quality=0.2, efficiency=case.efficiency, fuel_price=case.gas_price)
    return plant
"""


def house(folder, *, series=False):
    """With a `log`, each solve notes its process and price; those above 3 EUR/MWh then wait while LOG.hold exists."""
    folder = Path(folder)
    folder.mkdir(exist_ok=True)
    (folder / "house.py").write_text(MODEL)
    (folder / "demand.csv").write_text("time,heat [kW]\n2025-01-01 00:00,400\n2025-01-01 01:00,1200\n")
    demand = '{ file = "demand.csv" }' if series else '"800 kW"'
    (path := folder / "house.toml").write_text(f'model = "house.py"\ndemand = {demand}\n')
    return path


def column(result, name, table="sweep"):
    return [row[name] for row in result.tables[table].values()]


def logged(log):
    """The process and the price of each solve."""
    return [tuple(map(int, line.split())) for line in log.read_text().splitlines()] if log.exists() else []


def wait_until(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.02)
    raise AssertionError("it never happened")
