"""Conserved totals: constant weights w for which w · rates is zero in every state.

The rates are multiplied out once, into a matrix with a row for each variable and a column for each
term. A total is a way in which its rows depend on each other. The entries hold parameters, so a
total is found even where it needs a yield in its weights, or equal birth and death rates. One that
rests on an identity between functions is not, and its equilibria are then reported as a continuum.
Sums of frequencies come from `simplices`.

On a level, each total's own equation takes the place of one rate, which the others imply.
"""

from dataclasses import replace
from itertools import combinations, compress, islice
from typing import NamedTuple

import numpy as np

from models.algebra.compiler import Compiled
from models.algebra.expression import ONE, TIME, ZERO, Node, make, number, symbol
from models.algebra.linear import dot, solved
from models.algebra.simplify import build
from models.algebra.terms import expanded
from models.base.arrays import Array, quiet
from models.system.batch import Batch
from models.system.simplices import Simplex, simplices
from models.system.system import System, Total


class _TotalOptions(NamedTuple):
    cancelled: float = 1e-12  # of what went into an entry: less is left only by rounding
    most_bases: int = 200  # tried in search of totals with no negative weight
    digits: int = 12  # of a weight that is shown


_TOTALS = _TotalOptions()
_IMPLIED = -1  # in place of a row's leading column


class Amount(NamedTuple):
    """Holds a total as it is shown."""

    weights: Array  # (variables,)
    value: float


class _Stoichiometry:
    """Holds what each term adds to each variable, in the rates and in the events."""

    def __init__(self, system: System) -> None:
        names = system.state_symbols
        # The later rows are the ones found to be implied, so rates that factor well go first.
        self.order = sorted(
            range(system.size), key=lambda row: (not system.kolmogorov[row], system.rates[row].size)
        )
        groups = [event.after for event in system.events]
        groups += [system.rates] if system.discrete else []
        moves = [[make("sub", *pair) for pair in zip(one, names, strict=True)] for one in groups]
        moves += [] if system.discrete else [list(system.rates)]
        self.matrix: list[list[Node]] = [[] for _ in names]
        for move in moves:
            sums = expanded([move[row] for row in self.order], {TIME, *names, *system.delays})
            terms = dict.fromkeys(term for one in sums for term in one)
            for row, one in zip(self.matrix, sums, strict=True):
                row += [one.get(term, ZERO) for term in terms]
        entries = [entry for row in self.matrix for entry in row]
        self._used = [index for index, entry in enumerate(entries) if entry is not ZERO]
        self._entries = Compiled([entries[at] for at in self._used], system.parameter_symbols)
        owners, columns = np.divmod(np.array(self._used, int), len(self.matrix[0]) or 1)
        self._alone = 1.0 * (owners == np.c_[: system.size]) * (np.bincount(columns)[columns] == 1)

    def leading_columns(self, parameters: Array) -> Array:
        """Returns each row's pivot column (rows, lanes), by Gaussian elimination in every lane."""
        size, lanes = len(self.matrix), np.arange(parameters.shape[1])
        entries = self._entries(lanes.shape, parameters)
        if (self._alone @ (entries != 0)).all():  # a term that no other row has cannot cancel
            return np.zeros((size, len(lanes)), int)
        rows: Array = np.zeros((size * len(self.matrix[0]), len(lanes)))
        rows[self._used] = entries
        rows = rows.reshape(size, -1, len(lanes))
        leading = np.full((size, len(lanes)), _IMPLIED)
        for index, row in enumerate(rows if rows.size else ()):
            first, own = (row != 0).argmax(axis=0), row.any(axis=0)
            leading[index] = np.where(own, first, _IMPLIED)
            later = rows[index + 1 :]
            taken = np.where(own, later[:, first, lanes] / row[first, lanes], 0)[:, None] * row
            left = later - taken
            later[:] = np.where(np.abs(left) <= _TOTALS.cancelled * np.abs(taken), 0.0, left)
        return leading

    def weights(self, leading: tuple[int, ...], implied: int) -> list[Node]:
        """Returns the weights of the total in which that row has 1, and other implied rows 0."""
        kept = [index for index in range(implied) if leading[index] != _IMPLIED]
        columns = [leading[index] for index in kept]
        solution = solved(
            [[self.matrix[row][column] for row in kept] for column in columns],
            [build("neg", self.matrix[implied][column]) for column in columns],
        )
        found = {self.order[row]: weight for row, weight in zip(kept, solution, strict=True)}
        found[self.order[implied]] = ONE
        return [found.get(row, ZERO) for row in range(len(self.order))]


@quiet
def levels(batch: Batch) -> list[tuple[Array, Batch]]:
    """Returns the lanes that share their totals, each group as a batch on the level of its start.

    Lanes that conserve nothing come back as they are. So do those in which nothing moves.
    """
    system, everything = batch.system, np.arange(batch.lanes)
    if not batch.start or system.totals or system.size == 1 or not batch.lanes:
        return [(everything, batch)]
    stoichiometry = system.derived(_Stoichiometry, lambda: _Stoichiometry(system))
    leading = stoichiometry.leading_columns(batch.parameters)
    implied = (leading == _IMPLIED).sum(axis=0)
    conserving = (implied > 0) & (implied < system.size)
    summed = _summed(batch) & ~conserving
    if not (conserving.any() or summed.any()):
        return [(everything, batch)]
    marks = np.vstack([leading * conserving, summed])
    patterns, which = np.unique(marks, axis=1, return_inverse=True)
    groups = []
    for index, pattern in enumerate(patterns.T.tolist()):
        lanes = np.flatnonzero(which.ravel() == index)
        some, own = batch.take(lanes), tuple(pattern[: system.size])
        sums = tuple(compress(simplices(system), pattern[system.size :]))
        groups.append(
            (lanes, _on_level(some, stoichiometry, own, sums) if _IMPLIED in own or sums else some)
        )
    return groups


def _summed(batch: Batch) -> Array:
    """Tells whether the start lies on each simplex, as (simplices, lanes)."""
    if not (groups := simplices(batch.system)):
        return np.zeros((0, batch.lanes), bool)
    starts = batch.system.written_starts(batch.parameters)[0]
    for row, one in enumerate(batch.start):
        if one.op == "number":
            starts[row] = one.value
    return np.array([one.holds(starts) for one in groups])


def _on_level(
    batch: Batch, stoichiometry: _Stoichiometry, leading: tuple[int, ...], sums: tuple[Simplex, ...]
) -> Batch:
    """Returns the batch with its totals. Starts become parameters, so all share one system."""
    system = batch.system
    formulas = tuple(None if one.op == "number" else one for one in batch.start)
    names = [f"#{name}(0)" for name in system.variables]

    def levelled() -> System:
        start = [formula or symbol(name) for formula, name in zip(formulas, names, strict=True)]
        totals = []
        for index in (index for index, column in enumerate(leading) if column == _IMPLIED):
            weights = _plain(stoichiometry.weights(leading, index), system)
            totals.append(Total(stoichiometry.order[index], tuple(weights), dot(weights, start)))
        for rows, _ in sums:
            weights = [ONE if row in rows else ZERO for row in range(system.size)]
            totals.append(Total(rows[-1], tuple(weights), dot(weights, start)))
        return replace(system, totals=tuple(totals))

    numbers = np.array([[one.value] * batch.lanes for one in batch.start])
    return batch.with_parameters((_on_level, leading, sums, formulas), levelled, names, numbers)


def _plain(weights: list[Node], system: System) -> list[Node]:
    """Returns the weights as numbers where parameters cancel, since k/k has no value at k = 0."""
    trials = np.random.default_rng(0).uniform(1, 2, (len(system.parameters), 2))
    values = Compiled(weights, system.parameter_symbols)((2,), trials)
    return [
        number(float(f"{one:.15g}")) if abs(one - other) <= _TOTALS.cancelled * abs(one) else weight
        for weight, (one, other) in zip(weights, values.tolist(), strict=True)
    ]


def moves_on_level(batch: Batch) -> Array:
    """Returns how all variables move with each free one, as (lanes, variables, free ones)."""
    system, free = batch.system, batch.system.free_rows
    moves = np.tile(np.eye(system.size)[:, free], (batch.lanes, 1, 1))
    if system.totals:
        weights, _ = system.total_values(batch.parameters)
        moves[:, [total.row for total in system.totals]] = -weights[:, :, free]
    return moves


@quiet
def onto_level(batch: Batch, points: Array) -> Array:
    """Returns the points (variables, count), moved in proportion onto the start's totals.

    The batch has one lane, or one for each point.
    """
    moved = points.astype(float)
    for lanes, level in levels(batch):
        if level.system.totals:
            own = lanes if batch.lanes > 1 else slice(None)
            weights, values = level.system.total_values(level.parameters)
            starts = points[:, own].T[:, :, None]
            directions = np.abs(starts) * weights.swapaxes(1, 2)
            inverses = np.linalg.pinv(np.nan_to_num(weights @ directions))
            moves = directions @ inverses @ (values[:, :, None] - weights @ starts)
            moved[:, own] += moves[:, :, 0].T
    return np.where(np.isfinite(moved), moved, points)


@quiet
def amounts(batch: Batch) -> list[Amount]:
    """Returns the totals of one setting, combined so that the fewest weights are negative."""
    ((_, level),) = levels(batch)
    if not level.system.totals:
        return []
    (weights,), (values,) = level.system.total_values(level.parameters)
    table = np.column_stack([weights, values])
    best = table
    involved = np.flatnonzero(weights.any(axis=0)).tolist()
    for columns in islice(combinations(involved, len(table)), _TOTALS.most_bases):
        if (best[:, :-1] >= 0).all():
            break
        if np.linalg.matrix_rank(table[:, columns]) == len(table):
            inverse = np.linalg.inv(table[:, columns])
            trial = inverse @ table
            trial[np.abs(trial) <= _TOTALS.cancelled * (np.abs(inverse) @ np.abs(table))] = 0.0
            if (trial[:, :-1] < 0).sum() < (best[:, :-1] < 0).sum():
                best = trial
    return sorted(map(_amount, best), key=lambda one: (one.weights == 0).tolist())


def _amount(row: Array) -> Amount:
    """Returns the total scaled so that its smallest weight is ±1, and its first is positive."""
    used = row[:-1][row[:-1] != 0]
    scaled = row / (np.abs(used).min() * np.sign(used[0]))
    *weights, value = (float(f"{one:.{_TOTALS.digits}g}") + 0.0 for one in scaled)
    return Amount(np.array(weights), value)
