"""Where streams meet and part. Their ports are numbered from 1, as in `inlet1`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from exoopt.components.fluid_component import TRICKLE, FluidComponent, numbers
from exoopt.components.fluid_port import FluidPort
from exoopt.core import units
from exoopt.core.errors import InputError, listing
from exoopt.core.initial_values import Trust
from exoopt.core.purpose import Stream
from exoopt.core.quantity import label
from exoopt.core.smoothing import Expr, minimum, share
from exoopt.fluids.base import STANDARD_TEMPERATURE, Fluid
from exoopt.fluids.mixtures import IdealGas
from exoopt.fluids.real import RealFluid, as_fluid


def _is_water(fluid: Fluid) -> bool:
    return isinstance(fluid, RealFluid) and fluid.same_as(RealFluid("Water", chemical_exergy=fluid.chemical_exergy))


def _offset(fluid: Fluid, mixture: Fluid) -> Expr:
    """An ideal gas has no enthalpy at the standard temperature, which real steam has as its pressure vanishes."""
    return fluid.enthalpy(1e-3, STANDARD_TEMPERATURE) if isinstance(mixture, IdealGas) and _is_water(fluid) else 0.0


class Mixer(FluidComponent):
    """Joins streams at one pressure. A list of ideal gases, one to an inlet, makes a new one: `outlet.fluid`.

    Real water or steam may be among them, and becomes a part of the gas.
    """

    def __init__(self, fluid: Fluid | str | Sequence[Fluid], *, inlets: int = 2, **given: Any) -> None:
        fluids = [fluid for _ in numbers("inlets", inlets)] if isinstance(fluid, Fluid | str) else list(fluid)
        super().__init__(fluids[0], **given)
        self._fluids = [as_fluid(own) for own in fluids]

    def build(self) -> None:
        inlets = [self.fluid_input(f"inlet{number}", fluid) for number, fluid in enumerate(self._fluids, start=1)]
        total = sum(inlet.m for inlet in inlets)
        shares = [share(inlet.m, total, len(inlets), TRICKLE) for inlet in inlets]
        outlet = self.fluid_output("outlet", self._mixture(shares))

        self.conserve_mass(inlets, [outlet])
        enthalpies = [inlet.h - _offset(inlet.fluid, outlet.fluid) for inlet in inlets]
        self.equation("energy", outlet.h == sum(part * h for part, h in zip(shares, enthalpies, strict=True)))
        for inlet in inlets:
            self._equalise(inlet, outlet, may_repeat=inlet is not inlets[0])
            self.hint(inlet.m, outlet.m / len(inlets), Trust.ROUGH)
            self.hint(outlet.T, inlet.T, Trust.ROUGH)
        # The streams with more exergy in each kg than the mixture are the fuel that raises the others.
        kept = [self.kept(inlet, outlet, inlet.m * minimum(inlet.exergy, outlet.exergy)) for inlet in inlets]
        used = [inlet - own for inlet, own in zip(inlets, kept, strict=True)]
        self.purpose(fuel=used, product=Stream((outlet.flow,), tuple(kept)))

    def _equalise(self, inlet: FluidPort, outlet: FluidPort, *, may_repeat: bool) -> None:
        """Streams that were split and have lost no pressure meet at one, without being told to."""

        def explain() -> str:
            return (
                f"{label(inlet)} is at {self.text(inlet.p)}, and {label(outlet)} at {self.text(outlet.p)}. Put a "
                "Valve in the branch with the higher pressure, or free a pressure or a loss."
            )

        self.equation(name := f"{inlet.local_name}_pressure", inlet.p == outlet.p)
        if may_repeat:
            self.sheet.repeatable.append(self.component(name))
            self.require("streams meet at different pressures", 1e-6 * outlet.p - abs(inlet.p - outlet.p), explain)

    def _mixture(self, shares: list[Any]) -> Fluid:
        if all(self.fluid.same_as(fluid) for fluid in self._fluids):
            return self.fluid
        fluids = [IdealGas("steam", {"H2O": 1}) if _is_water(own) else own for own in self._fluids]
        gases = [fluid for fluid in fluids if isinstance(fluid, IdealGas)]
        if len(gases) < len(self._fluids):
            names = listing(fluid.name for fluid in self._fluids)
            raise InputError(f"{label(self)} cannot mix {names}. Give it one fluid, or make each an IdealGas.")
        return IdealGas.blend("mixture", zip(shares, (gas.moles for gas in gases), strict=True))


class Splitter(FluidComponent):
    """Divides a stream. `share1` is the part that leaves by `outlet1`, and so on."""

    def __init__(self, fluid: Fluid | str, *, outlets: int = 2, **given: Any) -> None:
        super().__init__(fluid, **given)
        self._numbers = numbers("outlets", outlets)

    def build(self) -> None:
        inlet, outlets = self.fluid_input(), [self.fluid_output(f"outlet{number}") for number in self._numbers]

        self.conserve_mass([inlet], outlets)
        for number, outlet in zip(self._numbers, outlets, strict=True):
            part = self.quantity(f"share{number}", units.FRACTION)
            self.equation(f"outlet{number}_flow", outlet.m == part * (inlet.m + TRICKLE))
            self.equation(f"outlet{number}_pressure", outlet.p == inlet.p)
            self.equation(f"outlet{number}_enthalpy", outlet.h == inlet.h)
            self.hint(part, 1 / len(outlets), Trust.ROUGH)
        self.purpose(fuel=inlet, product=outlets)


class Drum(FluidComponent):
    """Parts what enters into saturated `vapour` and `liquid`, at the pressure of `inlet1`.

    With one inlet it is a flash tank. A boiler's drum has two: the feed, and what returns from the evaporator.
    """

    def __init__(self, fluid: Fluid | str, *, inlets: int = 1, **given: Any) -> None:
        super().__init__(fluid, vapour_quality=1.0, liquid_quality=0.0, **given)
        self._numbers = numbers("inlets", inlets)

    def build(self) -> None:
        inlets = [self.fluid_input(f"inlet{number}") for number in self._numbers]
        outlets = vapour, liquid = self.fluid_output("vapour"), self.fluid_output("liquid")

        self.conserve_mass(inlets, outlets)
        self.equation("energy", sum(x.m * (x.h - liquid.h) for x in inlets) == vapour.m * (vapour.h - liquid.h))
        for outlet in outlets:
            self.equation(f"{outlet.local_name}_pressure", outlet.p == inlets[0].p)
        for inlet in inlets[1:]:
            self.require_flow_from(inlet, vapour)
        self.purpose(fuel=inlets, product=outlets)
