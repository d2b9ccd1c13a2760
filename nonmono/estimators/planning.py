"""What an analysis asks of its imputations: their scales, their ranges and their interactions."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import combinations

import numpy as np

from ..arrays import Array
from ..equations.base import Model, Variables
from ..errors import ModelError, NonmonoError
from ..imputation.codes import Levels, Number, code_of
from ..imputation.plan import Plan
from ..intake.formula import Formula
from ..intake.table import Table

FAR = 8  # standard deviations beyond the observed range, further than any normal draw goes
ROWS_PER_PREDICTOR = 30
LUMP = 0.2  # a number with this share of its cases at one value is not normal


def plan(
    model: Model,
    variables: Variables,
    table: Table,
    plausible: bool,
    products: Sequence[Collection[str]] = (),
) -> Plan:
    """`plausible` values are whole where the observed ones are, whether or not that matters.

    It cannot matter to a formula that only multiplies the variable by a coefficient.
    """
    scales = transforms(model, table)
    codes = {name: code_of(c, scales.get(name, ())) for name, c in table.columns.items()}
    factors = [f for formula in model.formulas for term in formula.terms for f in term]
    plain = {f.text for f in factors} - {name for f in factors if f.code for name in f.names}
    matched, doubtful = [], []
    for name, column in table.columns.items():
        if isinstance(codes[name], Levels) or not column.missing.any():
            continue
        matters = plausible or (name in variables.names and name not in plain)
        if matters and discrete(column.values[~column.missing]):
            matched.append(name)
        elif isinstance(codes[name], Number) and name in variables.names:
            doubtful.append(name)
    return Plan.of(table, codes, [*matched, *restricted(model, table, doubtful)], products)


def transforms(model: Model, table: Table) -> dict[str, list[Array]]:
    """The columns that the formulas make from each variable alone."""
    found: dict[str, dict[str, Array]] = {}
    for formula in _formulas(model, table):
        for name, columns in formula.scales(table).items():
            found.setdefault(name, {}).update(columns)
    return {name: list(columns.values()) for name, columns in found.items()}


def discrete(seen: Array) -> bool:
    """Whether the values are whole numbers, or many of them are the same."""
    ties = np.unique(seen, return_counts=True)[1].max()
    return bool((seen % 1 == 0).all() or ties >= max(LUMP * len(seen), 3))


def restricted(model: Model, table: Table, names: Collection[str]) -> list[str]:
    """Those of `names` for which the model refuses a value that a normal draw could give."""
    rows, typical = np.arange(len(table)), {}
    for name, column in table.columns.items():  # the observed values stand in for the missing
        typical[name] = column.values.copy()
        typical[name][column.missing] = np.resize(
            column.values[~column.missing], column.missing.sum()
        )

    def refuses(names: Collection[str]) -> bool:
        trial = {name: x.copy() for name, x in typical.items()}
        for name in names:
            x = trial[name]
            x[:2] = x.min() - FAR * x.std(), x.max() + FAR * x.std()
        try:
            equation, w = model.bind(table.copies(rows, trial), rows), np.ones(len(rows))
            return not np.isfinite(equation.contributions(equation.start(w), w)).all()
        except NonmonoError:
            if not names:  # a fault of the model or the data themselves
                raise
            return True

    if not refuses(names):
        return []
    refuses(())
    return [name for name in names if refuses([name])]


def interactions(formulas: Collection[Formula], table: Table) -> list[list[str]]:
    """The variables of each term that has more than one."""
    terms = (term.variables(table.columns) for formula in formulas for term in formula.split())
    known = ([name for name in names if name in table.columns] for names in terms)
    return [names for names in known if len(names) > 1]


def imputer_products(
    model: Model, variables: Variables, table: Table, terms: str | None
) -> list[tuple[str, ...]]:
    """Products for the imputation models: those that the analysis implies, and any `terms`.

    If the outcome depends on x times z, then x depends on the outcome times z. And as missingness
    that depends on the outcome does most harm, the outcome gets further terms if rows allow.
    """
    found = []
    for names in interactions(model.formulas, table):
        found.append(names)
        for outcome in variables.outcomes if not {*names} & {*variables.outcomes} else ():
            found += [[outcome, *others] for others in combinations(names, len(names) - 1)]
    columns = table.columns
    widths = {name: column.width for name, column in columns.items()}
    further = [
        [outcome, name]
        for outcome in variables.outcomes
        for name, column in columns.items()
        if (name != outcome and not column.missing.any())
        or (name == outcome and not isinstance(code_of(column, ()), Levels))
    ]
    predictors = sum(widths.values()) + sum(widths[a] * widths[b] for a, b in further)
    if min(len(table.observed([name])) for name in columns) >= ROWS_PER_PREDICTOR * predictors:
        found += further
    if terms == "interactions":
        found += map(list, combinations(table.columns, 2))
    elif terms is not None:
        formula = Formula(terms)
        if any(f.code or f.text not in table.columns for term in formula.terms for f in term):
            raise ModelError(
                "imputer_terms must be 'interactions', or products of the variables "
                f"({', '.join(table.columns)}) such as 'a:b + a*c*d'; not {terms!r}."
            )
        found += interactions([formula], table)
    return list(dict.fromkeys(tuple(sorted(names)) for names in found))


def _formulas(model: Model, table: Table) -> list[Formula]:
    """The terms in the table's own columns. Those of repeated measures have names of their own."""
    terms = [term for formula in model.formulas for term in formula.split()]
    return [term for term in terms if {*term.variables(table.columns)} <= table.columns.keys()]
