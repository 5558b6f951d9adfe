"""What a model of your own declares its case's keys with."""

from typing import TYPE_CHECKING

from exoopt.core.lazy_imports import on_first_use

if TYPE_CHECKING:
    from exoopt.casefile.case import Case, FinanceTerms
    from exoopt.casefile.exergy_table_case import TableCase
    from exoopt.casefile.fields import Context, Efficiency, Fraction, Measured, Positive, Section, default, dotted_items
    from exoopt.casefile.table_sections import Rows
    from exoopt.core.inputs import Given, GivenSeries
    from exoopt.core.names import near_duplicates
    from exoopt.io.layers import Layer

__all__ = [
    "Case",
    "Context",
    "Efficiency",
    "FinanceTerms",
    "Fraction",
    "Given",
    "GivenSeries",
    "Layer",
    "Measured",
    "Positive",
    "Rows",
    "Section",
    "TableCase",
    "default",
    "dotted_items",
    "near_duplicates",
]
__getattr__ = on_first_use(__name__)
