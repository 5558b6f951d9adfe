"""What a grid's design must keep to, beyond what every solved state does."""

from __future__ import annotations

from collections.abc import Iterator

from exoopt import units
from exoopt.components.grid import Substation
from exoopt.fluids import water
from exoopt.modelling import TINY, Check, Expr, label, least, maximum, minimum, where
from exoopt.models.thermal_grid.network import Network

_APART = 0.1  # K, as for the inputs of a case.


def demand_is_met(network: Network) -> Check:
    """Its margin is the capacity to spare. The unmet heat itself is flat at zero, and would not warn of the edge."""
    plant, dispatch = network.plant, network.dispatch
    covers = []
    for name, building in network.buildings.items():
        own = network.prosumers.get(name)
        spare = 0.0 if own is None else maximum(own.capacity - own.heat, 0.0)
        covers.append(where(building.asked <= 1e-9, 1.0, minimum(spare / (building.wanted + TINY), 1.0)))
    cover = least(covers)
    call = where(network.grid.running >= 1, dispatch.call, dispatch.wanted + dispatch.standing_loss - dispatch.offered)
    spare = dispatch.capacity - call + cover * dispatch.wanted
    margin = where(cover >= 1, maximum(spare, dispatch.capacity), spare) + 1e-7

    def explain() -> str:
        return (
            f"{plant.text(plant.summary['heat_unmet'].value, units.POWER)} are not delivered, and the producers that "
            f"can run have {plant.text(dispatch.capacity)}. To allow a shortfall, give heat_unmet a limit."
        )

    return Check("demand is unmet", "the grid", margin, explain, fatal=False, binding=True)


def inputs_agree(network: Network) -> Iterator[Check]:
    """The rules by which a case is refused, so that no search ends at a design that could not be given as one."""
    for name, building in network.buildings.items():
        yield from _temperatures_agree(network, building)
        own, terms = network.prosumers.get(name), network.building_rows[name].heat_pump
        if own is not None and terms is not None and terms.capacity is not None:
            yield _order(network, label(own), ("heat", own.heat), ("capacity", own.capacity), units.POWER)
    if shares := [unit.share for unit in network.producers.values() if unit.component("share") is not None]:
        yield _order(network, "producers", ("sum of shares", sum(shares)), ("whole", 1.0), units.FRACTION)


def _temperatures_agree(network: Network, building: Substation) -> Iterator[Check]:
    supply = "supply temperature", building.grid.supply_temperature
    back = "return temperature", building.nominal_return
    low, high = ("circuit_return", building.circuit_return), ("circuit_supply", building.circuit_supply)
    for colder, warmer, apart in (
        (back, supply, _APART),
        (high, supply, _APART),
        (("freezing point", water.FREEZING), back, _APART),
        (low, back, 0.0),
        (low, high, 0.0),
    ):
        yield _order(network, label(building), colder, warmer, units.TEMPERATURE, apart)


def _order(
    network: Network,
    place: str,
    lower: tuple[str, Expr],
    higher: tuple[str, Expr],
    kind: units.Kind,
    apart: float = 0.0,
) -> Check:
    def explain() -> str:
        return f"they are {' and '.join(network.plant.text(value, kind) for _, value in (lower, higher))}."

    topic = f"the {lower[0]} is too high for the {higher[0]}"
    return Check(topic, place, higher[1] - lower[1] - apart + 1e-9, explain, fatal=False)
