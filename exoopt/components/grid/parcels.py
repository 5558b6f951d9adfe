"""Water that moves through pipes as a plug, in parcels, with half of the wall's mass as a mixed node at each end.

A line holds enthalpies as their excess over that of water which has always stood in it. A parcel's excess is
`amplitude * exp(slope * x)`, with x in kg from its edge on the side of the line's start.
That is exact for a steady flow.
"""

from __future__ import annotations

import math

import numpy as np

from exoopt.core.machine_code import compiled

MOST_PARCELS = 48
MASS, AMPLITUDE, SLOPE = range(3)
WATER, WALL, LOSS, SOIL, STANDING, START_WALL, END_WALL = range(7)
"""A line's columns: kg of water, and of water that would hold as much as its wall; U L / cp in kg/s; enthalpies."""
PARAMETERS = 6
"""For each line: the part of the inlet's enthalpy that gets through; the rest of the enthalpy that leaves at its start
and at its end, and its slope by the flow; then the heat that is lost, and the mean enthalpy that is left."""

_STEEPEST = 200.0


@compiled
def _mean_exp(x: float) -> float:
    """The mean of exp from 0 to x."""
    return 1.0 + x / 2 if abs(x) < 1e-8 else math.expm1(x) / x


@compiled
def _wall(flow: float, mass: float, decay: float, seconds: float) -> tuple[float, float, float]:
    """The part of the inlet's excess that it tends to, and the parts of its way there that are left: in the mean, and
    at last. Its rate makes a steady flow lose what it would in a plain pipe."""
    if mass <= 0:
        return 1.0, 0.0, 0.0
    units = min(decay * mass / flow, 1e6)
    rate = max(flow / mass / _mean_exp(-units), decay)
    return math.exp(-units), _mean_exp(-rate * seconds), math.exp(-rate * seconds)


@compiled
def _from_parcels(parcels: np.ndarray, count: int, leaving: float, per_kg: float, forward: bool) -> float:
    """The heat in the `leaving` kg nearest to the outlet, each of which cools by `per_kg` for each kg before it."""
    heat, passed = 0.0, 0.0
    for number in range(count):
        own = count - 1 - number if forward else number
        mass, amplitude, slope = parcels[own, MASS], parcels[own, AMPLITUDE], parcels[own, SLOPE]
        part = min(mass, leaving - passed)
        edge, slope = (amplitude * math.exp(slope * mass), -slope) if forward else (amplitude, slope)
        heat += edge * math.exp(-per_kg * passed) * part * _mean_exp((slope - per_kg) * part)
        passed += part
        if passed >= leaving:
            break
    return heat


@compiled
def _outlet(
    line: np.ndarray, parcels: np.ndarray, count: int, flow: float, inlet: float, seconds: float, forward: bool
) -> tuple[float, float, float, float, float]:
    """The mean excess at the outlet, and the part of the inlet's in it. Then that at the plug's inlet, and the last of
    the walls before and behind the plug."""
    decay, moved = line[LOSS] / (line[WATER] + line[WALL]), flow * seconds
    first, last = (line[START_WALL], line[END_WALL]) if forward else (line[END_WALL], line[START_WALL])
    kept, mean_left, left = _wall(flow, line[WALL] / 2, decay, seconds)
    passed = max(1 - line[WATER] / moved, 0.0) * math.exp(-decay * line[WATER] / flow)
    entering = kept * inlet + (first - kept * inlet) * mean_left
    plug = _from_parcels(parcels, count, min(moved, line[WATER]), decay / flow, forward) / moved + passed * entering
    return (
        kept * plug + (last - kept * plug) * mean_left,
        passed * (kept * (1 - mean_left)) ** 2,
        entering,
        kept * inlet + (first - kept * inlet) * left,
        kept * plug + (last - kept * plug) * left,
    )


@compiled
def _at_rest(line: np.ndarray, parcels: np.ndarray, count: int, seconds: float, at_end: bool) -> float:
    """The mean excess at one end of a line, if its water stood still."""
    if line[WALL] > 0:
        excess = line[END_WALL if at_end else START_WALL]
    else:
        excess = _turned(parcels, count - 1)[AMPLITUDE] if at_end else parcels[0, AMPLITUDE]
    return excess * _mean_exp(-seconds * line[LOSS] / (line[WATER] + line[WALL]))


@compiled
def _inflow(ends: np.ndarray, standing: float) -> tuple[bool, float, float]:
    """Whether a line flows forward, how much, and the excess that enters it."""
    forward = ends[0] >= 0
    return forward, max(abs(ends[0]), 1e-9), ends[1 if forward else 2] - standing


@compiled
def respond(
    lines: np.ndarray, parcels: np.ndarray, counts: np.ndarray, ends: np.ndarray, seconds: float, out: np.ndarray
) -> None:
    """`ends` holds each line's flow and the enthalpies at its start and its end. Writes the first four parameters."""
    for n in range(len(lines)):
        line, own, count = lines[n], parcels[n], counts[n]
        forward, flow, inlet = _inflow(ends[n], line[STANDING])
        leaving, through, _, _, _ = _outlet(line, own, count, flow, inlet, seconds, forward)
        more = flow * 1e-6 + 1e-9
        slope = (_outlet(line, own, count, flow + more, inlet, seconds, forward)[0] - leaving) / more
        slope = (slope if forward else -slope) * (flow > 1e-4)
        rest = line[STANDING] + leaving - through * ends[n, 1 if forward else 2] - slope * ends[n, 0]
        beside = line[STANDING] + _at_rest(line, own, count, seconds, not forward)
        out[n, 0], out[n, 3] = through, slope
        out[n, 1], out[n, 2] = (beside, rest) if forward else (rest, beside)


@compiled
def _mean_enthalpy(line: np.ndarray, parcels: np.ndarray, count: int) -> float:
    held = _from_parcels(parcels, count, line[WATER], 0.0, False) + line[WALL] / 2 * (line[START_WALL] + line[END_WALL])
    return line[STANDING] + held / (line[WATER] + line[WALL])


@compiled
def _put(parcels: np.ndarray, n: int, mass: float, amplitude: float, slope: float) -> None:
    """Numba takes many seconds to compile an assignment to a slice."""
    parcels[n, MASS], parcels[n, AMPLITUDE], parcels[n, SLOPE] = mass, amplitude, slope


@compiled
def _turned(parcels: np.ndarray, n: int) -> tuple[float, float, float]:
    mass, slope = parcels[n, MASS], parcels[n, SLOPE]
    return mass, parcels[n, AMPLITUDE] * math.exp(slope * mass), -slope


@compiled
def _turn(parcels: np.ndarray, count: int) -> None:
    for n in range((count + 1) // 2):
        first, last = _turned(parcels, n), _turned(parcels, count - 1 - n)
        _put(parcels, n, *last)
        _put(parcels, count - 1 - n, *first)


@compiled
def _mean_excess(parcels: np.ndarray, n: int) -> float:
    return parcels[n, AMPLITUDE] * _mean_exp(parcels[n, SLOPE] * parcels[n, MASS])


@compiled
def _merge_a_pair(parcels: np.ndarray, count: int) -> None:
    """The neighbours whose mixing moves least heat."""
    n, least, following = 0, math.inf, _mean_excess(parcels, 0)
    for own in range(count - 1):
        excess, following = following, _mean_excess(parcels, own + 1)
        moved = (abs(following - excess) + 1e-9) * min(parcels[own, MASS], parcels[own + 1, MASS])
        if moved < least:
            n, least = own, moved
    first, second = parcels[n, MASS], parcels[n + 1, MASS]
    mass, slope = first + second, parcels[n if first >= second else n + 1, SLOPE]
    slope = slope if abs(slope * mass) < 1 else 0.0
    heat = first * _mean_excess(parcels, n) + second * _mean_excess(parcels, n + 1)
    _put(parcels, n, mass, heat / mass / _mean_exp(slope * mass), slope)
    for own in range(n + 1, count - 1):
        _put(parcels, own, parcels[own + 1, MASS], parcels[own + 1, AMPLITUDE], parcels[own + 1, SLOPE])


@compiled
def _push(parcels: np.ndarray, count: int, water: float, moved: float, entering: float, slope: float) -> int:
    """From the start, which leaves `water` kg in all."""
    mass, kept, room = min(moved, water), 0, water - min(moved, water)
    while kept < count and room > 1e-12 * water:
        parcels[kept, MASS] = min(parcels[kept, MASS], room)
        room, kept = room - parcels[kept, MASS], kept + 1
    for n in range(kept, 0, -1):
        _put(parcels, n, parcels[n - 1, MASS], parcels[n - 1, AMPLITUDE], parcels[n - 1, SLOPE])
    _put(parcels, 0, mass, entering, max(slope, -_STEEPEST / mass))
    if kept + 1 < MOST_PARCELS:
        return kept + 1
    _merge_a_pair(parcels, kept + 1)
    return kept


@compiled
def advance(
    lines: np.ndarray, parcels: np.ndarray, counts: np.ndarray, ends: np.ndarray, seconds: float, out: np.ndarray
) -> None:
    """Moves the water on by one step, and writes the last two parameters."""
    for n in range(len(lines)):
        line, own, count = lines[n], parcels[n], counts[n]
        forward, flow, inlet = _inflow(ends[n], line[STANDING])
        leaving, _, entering, first, last = _outlet(line, own, count, flow, inlet, seconds, forward)
        decay = line[LOSS] / (line[WATER] + line[WALL])
        kept = math.exp(-decay * seconds)
        for number in range(count):
            own[number, AMPLITUDE] *= kept
        line[START_WALL], line[END_WALL] = (first, last) if forward else (last, first)
        if flow > 1e-8:
            if not forward:
                _turn(own, count)
            counts[n] = count = _push(own, count, line[WATER], flow * seconds, entering, -decay / flow)
            if not forward:
                _turn(own, count)
        before, out[n, 5] = out[n, 5], _mean_enthalpy(line, own, count)
        out[n, 4] = flow * (inlet - leaving) - (line[WATER] + line[WALL]) * (out[n, 5] - before) / seconds


@compiled
def settle(lines: np.ndarray, parcels: np.ndarray, counts: np.ndarray, ends: np.ndarray, out: np.ndarray) -> None:
    """Fills each line as a steady flow would."""
    for n in range(len(lines)):
        line = lines[n]
        forward, flow, inlet = _inflow(ends[n], line[SOIL])
        line[STANDING], per_kg = line[SOIL], line[LOSS] / (line[WATER] + line[WALL]) / flow
        first = inlet * math.exp(-per_kg * line[WALL] / 2)
        last = first * math.exp(-per_kg * (line[WATER] + line[WALL] / 2))
        line[START_WALL], line[END_WALL] = (first, last) if forward else (last, first)
        counts[n] = _push(parcels[n], 0, line[WATER], line[WATER], first, -per_kg)
        if not forward:
            _turn(parcels[n], 1)
        out[n, 5] = _mean_enthalpy(line, parcels[n], 1)
