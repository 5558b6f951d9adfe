"""Costing methods: each turns a productive structure into cost equations."""

from typing import TYPE_CHECKING

from exoopt.core.lazy_imports import on_first_use

if TYPE_CHECKING:
    from exoopt.costing.algebra import Algebra
    from exoopt.costing.ledgers import Equations, Ledgers
    from exoopt.costing.mopsa_accounts import LOST_WORK, Accounts, Row
    from exoopt.costing.rules import charge
    from exoopt.costing.sparse import SparseAlgebra

__all__ = ["LOST_WORK", "Accounts", "Algebra", "Equations", "Ledgers", "Row", "SparseAlgebra", "charge"]
__getattr__ = on_first_use(__name__)
