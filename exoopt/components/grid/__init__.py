"""The parts of a district heating grid. Each is constructed with the nodes that it stands at."""

from exoopt.components.grid.booster import Booster
from exoopt.components.grid.conditions import Conditions
from exoopt.components.grid.dispatch import Bid, Dispatch
from exoopt.components.grid.feed import Feed, GridPump
from exoopt.components.grid.inertia import PipeContents, PipeStock
from exoopt.components.grid.insulation import single_pipe, twin_pipe
from exoopt.components.grid.node import Node
from exoopt.components.grid.pipe import Pipe
from exoopt.components.grid.prosumer import Prosumer
from exoopt.components.grid.recirculation import Recirculation
from exoopt.components.grid.station import Station
from exoopt.components.grid.substation import Substation
from exoopt.components.grid.tank import Tank

__all__ = [
    "Bid",
    "Booster",
    "Conditions",
    "Dispatch",
    "Feed",
    "GridPump",
    "Node",
    "Pipe",
    "PipeContents",
    "PipeStock",
    "Prosumer",
    "Recirculation",
    "Station",
    "Substation",
    "Tank",
    "single_pipe",
    "twin_pipe",
]
