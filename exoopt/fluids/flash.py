"""States of a CoolProp fluid as plain numbers, with analytic derivatives.

A solver wanders, so every function here continues smoothly beyond the fluid's range and its critical point.
Whether a solved state is within the range is checked afterwards.
"""

from __future__ import annotations

import math
import re
import threading
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any

import numpy as np
from CoolProp import CoolProp as coolprop
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from exoopt.core.errors import InputError, suggest
from exoopt.fluids.state_points import UNDEFINED, H, Layout, P, Point, S, T, V, plus

LIQUID, VAPOUR = coolprop.iphase_liquid, coolprop.iphase_gas

_CLOSEST_TO_CRITICAL = 1 - 1e-4
_REMEMBERED = 512
_SPACING = {
    "at_temperature": (40.0, T),
    "at_enthalpy": (100.0, H),
    "at_entropy": (0.25, S),
    "at_superheat": (40.0, None),
    "at_subcooling": (40.0, None),
    "at_quality": (1.0, None),
    "boiling_at": (1.0, None),
}


def _names() -> dict[str, str]:
    """CoolProp's name for each spelling of a fluid."""
    fluids = coolprop.FluidsList()
    return {alias: fluid for fluid in fluids for alias in (*coolprop.get_aliases(fluid), fluid)}


def _plain(name: str) -> str:
    return "".join(filter(str.isalnum, name.lower()))


@cache
def substance(name: str) -> Substance:
    """The fluid of a name such as "R717", "r-717" or "ammonia"."""
    names = _names()
    found = names.get(name) or {_plain(alias): fluid for alias, fluid in names.items()}.get(_plain(name))
    if found is None:
        blends = [
            x for x in coolprop.get_global_param_string("predefined_mixtures").split(",") if re.match(r"R\d.*mix", x)
        ]
        for blend in blends:
            if _plain(name) in (_plain(blend), _plain(blend.removesuffix(".mix"))):
                return Blend(blend) if blend == name else substance(blend)
        known = [*names, *(own.removesuffix(".mix") for own in blends)]
        raise InputError(f"is no fluid that CoolProp knows. {suggest(name, known)}")
    return Substance(found) if found == name else substance(found)


class Substance:
    """Each `at_` method takes a pressure and one more property."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._threads = threading.local()
        state = self._state()
        self.coldest, self.hottest = state.Tmin(), state.Tmax()
        self._find_range(state)
        self.saturation = lru_cache(_REMEMBERED)(self._saturation)

    def _find_range(self, state: Any) -> None:
        self.critical_temperature, self.critical_pressure = state.T_critical(), state.p_critical() / 1e3
        self._is_blend = coolprop.get_fluid_param_string(self.name, "pure") != "true"
        self._highest = self.critical_pressure * (0.98 if self._is_blend else _CLOSEST_TO_CRITICAL)
        self._lowest = max(self._boiling_pressure(self.coldest + 1e-3, 0), 1e-6)

    def _boiling_pressure(self, temperature: float, quality: int) -> float:
        state = self._state()
        state.update(coolprop.QT_INPUTS, quality, temperature)
        return state.p() / 1e3

    def __reduce__(self) -> tuple[Any, ...]:
        return substance, (self.name,)

    def _state(self, phase: Any = coolprop.iphase_not_imposed) -> Any:
        """CoolProp's states are mutable, so each thread has its own."""
        try:
            state = self._threads.state
        except AttributeError:
            state = self._threads.state = coolprop.AbstractState("HEOS", self.name)
        state.specify_phase(phase)
        return state

    def _density(self, p: float, temperature: float, phase: Any) -> float:
        state = self._state(phase if p < self._highest else coolprop.iphase_not_imposed)
        with suppress(ValueError):
            state.update(coolprop.PT_INPUTS, 1e3 * p, temperature)
            return state.rhomass()
        # CoolProp gives up close to the critical point and below the melting line.
        bracket = [1e-9, 4 * state.rhomass_critical()]
        if temperature < self.critical_temperature:
            self._state().update(coolprop.QT_INPUTS, phase == VAPOUR, temperature)
            bracket[phase == VAPOUR] = state.rhomass() * (1.001 if phase == VAPOUR else 0.999)

        def excess(density: float) -> float:
            self._state(VAPOUR).update(coolprop.DmassT_INPUTS, density, temperature)
            return state.p() - 1e3 * p

        return brentq(excess, *bracket)

    def _read(self, p: float, temperature: float, density: float) -> Point:
        """A single phase, by pressure and temperature."""
        state = self._state(VAPOUR)  # Any phase spares CoolProp the search for one.
        state.update(coolprop.DmassT_INPUTS, density, temperature)
        v, cp = 1 / density, state.cpmass() / 1e3
        v_by_t, v_by_p = v * state.isobaric_expansion_coefficient(), -1e3 * v * state.isothermal_compressibility()
        by_p = (1.0, 0.0, v - temperature * v_by_t, -v_by_t, v_by_p)
        values = (state.p() / 1e3, temperature, state.hmass() / 1e3, state.smass() / 1e3, v)
        return Point(plus(values, p - values[P], by_p), by_p, (0.0, 1.0, cp, cp / temperature, v_by_t))

    def _single_phase(self, p: float, temperature: float, phase: Any) -> Point:
        edge = min(max(temperature, self.coldest), 2 * self.hottest)
        if p >= self._highest:
            phase = LIQUID if edge < self.critical_temperature else VAPOUR
        point = self._read(p, edge, self._density(p, edge, phase))
        if edge == temperature:
            return point
        _, _, h, s, v = point.values
        cp = point.by_second[H]
        values = (p, temperature, h + cp * (temperature - edge), s + cp * math.log(temperature / edge), v)
        return Point(values, point.by_first, (0.0, 1.0, cp, cp / temperature, 0.0))

    def _saturation(self, p: float) -> tuple[Point, Point]:
        """Boiling liquid and saturated vapour. Their derivatives are along saturation, and by temperature."""
        if p > self._highest:
            liquid, vapour = self.saturation(self._highest)
            by_p, excess = (1.0, vapour.by_first[T], 0.0, 0.0, 0.0), p - self._highest
            liquid, vapour = (Point(plus(x.values, excess, by_p), by_p, x.by_second) for x in (liquid, vapour))
            return liquid, vapour
        if p < self._lowest:
            edge = self.saturation(self._lowest)[0]
            steepness = edge.by_first[T] * self._lowest / edge.values[T] ** 2  # of 1/T against ln p
            temperature = 1 / (1 / edge.values[T] - steepness * math.log(p / self._lowest))
            ends = [self._single_phase(p, temperature, phase) for phase in (LIQUID, VAPOUR)]
            slopes = [steepness * temperature**2 / p] * 2
        else:
            ends = [self._read(p, *self._boiling(p, quality)) for quality in (0, 1)]
            jump = plus(ends[1].values, -1, ends[0].values)
            slopes = [jump[V] / jump[S]] * 2  # Clausius and Clapeyron
            if self._is_blend:  # Its bubble and dew lines are fitted curves, which that relation does not hold for.
                step = 1e-6 * p
                slopes = [(ends[x].values[T] - self._boiling(p - step, x)[0]) / step for x in (0, 1)]
        liquid, vapour = (
            Point(end.values, plus(end.by_first, slope, end.by_second), end.by_second)
            for end, slope in zip(ends, slopes, strict=True)
        )
        return liquid, vapour

    def _boiling(self, p: float, quality: float) -> tuple[float, float]:
        state = self._state()
        state.update(coolprop.PQ_INPUTS, 1e3 * p, quality)
        return state.T(), state.rhomass()

    def layout(self, method: str) -> Layout:
        return Layout(self._highest, self.coldest, self.hottest, *_SPACING[method])

    def at_quality(self, p: float, quality: float) -> Point:
        liquid, vapour = self.saturation(p)
        jump = plus(vapour.values, -1, liquid.values)
        by_p = plus(liquid.by_first, quality, plus(vapour.by_first, -1, liquid.by_first))
        return Point(plus(liquid.values, quality, jump), by_p, jump)

    def _two_phase(self, p: float, known: int, target: float) -> Point:
        liquid, vapour = (end.values[known] for end in self.saturation(p))
        return self.at_quality(p, (target - liquid) / (vapour - liquid)).in_terms_of(known, target)

    def at_temperature(self, p: float, temperature: float) -> Point:
        liquid, vapour = self.saturation(p)
        if temperature <= liquid.values[T]:
            return self._single_phase(p, temperature, LIQUID)
        if self._is_blend and temperature < vapour.values[T] and p < self._highest:
            return self._two_phase(p, T, temperature)
        return self._single_phase(p, temperature, VAPOUR)

    def at_enthalpy(self, p: float, h: float) -> Point:
        return self._flash(p, H, h)

    def at_entropy(self, p: float, s: float) -> Point:
        return self._flash(p, S, s)

    def at_superheat(self, p: float, superheat: float) -> Point:
        return self._beyond(self.saturation(p)[1], superheat, VAPOUR, superheat > 0)

    def at_subcooling(self, p: float, subcooling: float) -> Point:
        point = self._beyond(self.saturation(p)[0], -subcooling, LIQUID, subcooling > 0)
        return point._replace(by_second=tuple([-x for x in point.by_second]))

    def _beyond(self, saturated: Point, warmer: float, phase: Any, is_single_phase: bool) -> Point:
        """Within the two phases it continues in a straight line, so that zero is an ordinary value."""
        if not is_single_phase:
            return saturated._replace(values=plus(saturated.values, warmer, saturated.by_second))
        point = self._single_phase(saturated.values[P], saturated.values[T] + warmer, phase)
        return point._replace(by_first=plus(point.by_first, saturated.by_first[T], point.by_second))

    def boiling_at(self, temperature: float, quality: float) -> Point:
        """The saturated state at a temperature, which is its first argument."""
        p = self._lowest if temperature < self.coldest else self._highest
        if self.saturation(self._lowest)[0].values[T] < temperature < self.saturation(self._highest)[0].values[T]:
            p = self._boiling_pressure(temperature, int(quality > 0.5))
        for _ in range(50):
            point = self.at_quality(p, quality)
            step = (temperature - point.values[T]) / point.by_first[T]
            if abs(step) <= 1e-9 * p:
                return point.swapped().in_terms_of(T, temperature).swapped()
            p = max(p + step, p / 5)
        return UNDEFINED

    def _polished(self, point: Point, known: int, target: float) -> Point | None:
        """The solution, if it is so near that Newton's method can move the density too, and spare its search."""
        for _ in range(4):
            nearby = point.in_terms_of(known, target)
            p, temperature, _, _, v = nearby.values
            warmer, larger = abs(temperature - point.values[T]), abs(v / point.values[V] - 1)
            if warmer < 1e-5 and larger < 1e-7:
                return nearby
            if larger > 0.03 or warmer > 15 or not self.coldest < temperature < self.hottest:
                break
            point = self._read(p, temperature, 1 / v)
        return None

    def _flash(self, p: float, known: int, target: float) -> Point:
        """Newton's method on the temperature, from saturation and within a bracket. CoolProp's own flash is
        slower, and stops at the fluid's range."""
        liquid, vapour = self.saturation(p)
        cold, hot = 0.0, math.inf
        if p >= self._highest:
            phase, point = VAPOUR, self._single_phase(p, 1.02 * self.critical_temperature, VAPOUR)
        elif target < liquid.values[known]:
            phase, point, hot = LIQUID, liquid, liquid.values[T]
        elif target > vapour.values[known]:
            phase, point, cold = VAPOUR, vapour, vapour.values[T]
        else:
            return self._two_phase(p, known, target)
        point = point._replace(by_first=plus(point.by_first, -point.by_first[T], point.by_second))  # At constant T.
        last = math.inf
        for _ in range(100):
            if polished := self._polished(point, known, target):
                return polished
            temperature = point.values[T]
            step = (target - point.values[known]) / point.by_second[known]
            cold, hot = (temperature, hot) if step > 0 else (cold, temperature)
            if hot < 1:  # It would be below absolute zero.
                break
            is_slow = abs(step) > last / 2 and cold > 0 and hot < math.inf
            if is_slow or not cold <= temperature + step <= hot:
                step = (cold + hot) / 2 - temperature
            last, point = abs(step), self._single_phase(p, temperature + step, phase)
        return UNDEFINED


class Blend(Substance):
    """A mixture of refrigerants. Its bubble and dew lines are splines through CoolProp's phase envelope, as CoolProp's
    own flash fails at many pressures. Between them the temperature glides in proportion to the enthalpy."""

    def _find_range(self, state: Any) -> None:
        own = coolprop.AbstractState("HEOS", self.name)
        own.build_phase_envelope("")
        data = own.get_phase_envelope_data()
        p, temperatures, densities = (
            np.array(data.p) / 1e3,
            np.array(data.T),
            np.array(data.rhomolar_vap) * own.molar_mass(),
        )
        top, self._lines, lowest = int(p.argmax()), [], 10.0
        for branch in (np.arange(top, len(p)), np.arange(top, -1, -1)):
            falls = p[branch] < 0.9999 * np.minimum.accumulate(np.append(np.inf, p[branch][:-1]))
            kept = branch[falls & (p[branch] > 1)][::-1]
            if len(kept) < 10 or p[kept[0]] > 200:
                raise InputError("is a blend whose bubble and dew lines CoolProp cannot trace. Use another.")
            self._lines.append(
                CubicSpline(np.log(p[kept]), np.column_stack([1 / temperatures, np.log(densities)])[kept])
            )
            lowest = max(lowest, float(p[kept[0]]))
        self.critical_temperature, self.critical_pressure = float(temperatures[top]), float(p[top])
        self._is_blend, self._lowest, self._highest = True, lowest, 0.95 * self.critical_pressure
        self.coldest = max(self.coldest, self._boiling(lowest, 0)[0] - 20)

    def _boiling(self, p: float, quality: float) -> tuple[float, float]:
        inverse, density = self._lines[round(quality)](math.log(p)).tolist()
        return 1 / inverse, math.exp(density)

    def _boiling_pressure(self, temperature: float, quality: int) -> float:
        def excess(p: float) -> float:
            return self._boiling(p, quality)[0] - temperature

        return brentq(excess, self._lowest, self._highest) if excess(self._lowest) < 0 else self._lowest

    def _density(self, p: float, temperature: float, phase: Any) -> float:
        """By Newton's method, from the side on which no other root lies."""
        state = self._state(VAPOUR)
        density = (
            3.2 * state.rhomass_reducing() if phase == LIQUID else p * state.molar_mass() / (8.314e-3 * temperature)
        )
        for _ in range(60):
            state.update(coolprop.DmassT_INPUTS, density, temperature)
            change = (1e3 * p - state.p()) * state.isothermal_compressibility()
            density *= 1 + min(max(change, -0.3), 0.3)
            if abs(change) < 1e-9:
                return density
        raise ValueError
