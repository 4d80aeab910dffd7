"""Invasion rates: how fast each absent species would grow, if a few of it came to a resident state.

At an equilibrium the rows of the absent variables form a block of the Jacobian of their own. The
variables in it that give rise to each other, as stages and patches do, invade as one species, at
the dominant root of their part of that block. For a map it is ln μ over the length of a step, so
its sign always tells growth from decline. On a cycle it is the mean rate per head.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.algebra.derivatives import jacobian
from models.algebra.expression import ZERO, Node, names_in
from models.algebra.intervals import Interval
from models.algebra.simplify import divide_out, simplify
from models.analysis.attractors.shooting import Cycle
from models.analysis.equilibria.factors import AT_REST
from models.analysis.stability.linearisation import clean_jacobian_at, jacobian_at, jacobian_bounds
from models.analysis.stability.spectrum import Spectrum, block_spectrum, reachable
from models.analysis.stability.stability import Equilibrium
from models.base.arrays import Array, quiet
from models.numerics.richardson import skew
from models.system.batch import Batch
from models.system.switches import switches_of
from models.system.system import System

_SAMPLED = 1e-3  # of its usual size: a mean over a cycle's points has no sure sign below this


class Invader(NamedTuple):
    """Is an absent species, with its growth rate when rare."""

    rows: tuple[int, ...]  # its stages or compartments
    rate: float  # NaN if it has no one rate; −∞ in a map, if it leaves no offspring


@quiet
def invaders_at(batch: Batch, point: Equilibrium, populations: Array) -> list[Invader]:
    """Returns the species that are absent from an equilibrium of one setting."""
    absent = populations & (point.state == 0)
    if not absent.any():
        return []
    slopes, size, found = _jacobian(batch, point.state, absent), len(absent), []
    residents = ~absent[np.append(np.arange(size), batch.system.delayed_rows)]
    for rows in _absent_species(batch, point.state, absent):
        from_residents = slopes[0, list(rows)][:, residents]
        if np.nan_to_num(from_residents).any():  # they supply it, and it is zero only by a balance
            continue
        if point.spectrum.sliding or not np.isfinite(from_residents).all():
            rate = np.nan
        elif batch.system.kolmogorov[rows[0]] and not batch.step[0]:  # the block is one number
            rate = slopes[0, rows[0], rows[0]].item() + 0.0
        else:
            rate = _dominant(block_spectrum(batch, point.state, slopes, np.array(rows)))
        found.append(Invader(rows, rate / (batch.step[0].item() or 1)))
    return found


@quiet
def invaders_on(batch: Batch, cycle: Cycle, absent: Array) -> list[Invader]:
    """Returns the species that are absent from a cycle. One with stages or a lag gets no rate."""
    system, found = batch.system, []
    for rows in _absent_species(batch, cycle.states[:, 0] * ~absent, absent):
        formula, rate = len(rows) == 1 and rate_formula(system, rows[0], absent), np.nan
        if formula and cycle.exact and (system.discrete or not batch.step[0]):
            lagged = {node.args[0].name for node in system.delays} & names_in([formula])
            times, function = cycle.times, system.steady([formula])
            (values,) = function(times.shape, AT_REST, cycle.states, batch.parameters[:, 0])
            if system.discrete:
                values = np.log(values)
            if not (lagged and batch.lags.any()):
                rate = (values[1:] + values[:-1]) @ np.diff(times) / (2 * np.ptp(times))
            if abs(rate) < _SAMPLED * np.abs(values).mean():
                rate = np.nan
        found.append(Invader(rows, float(rate)))
    return found


def rates_by_row(invaders: list[Invader]) -> dict[int, float]:
    """Returns each variable's rate, which is that of its species."""
    return dict(sorted((row, one.rate) for one in invaders for row in one.rows))


def rate_formula(system: System, row: int, absent: Array) -> Node | None:
    """Returns a lone variable's rate, or a map's multiplier, in the residents and the parameters.

    There is none if it is the root of an equation, as when births come after a delay.
    """
    name, plain = system.state_symbols[row], system.without_delays
    if system.kolmogorov[row]:
        slope = divide_out(plain.rates[row], name)
    else:
        slope = None if row in system.delayed_rows else jacobian([plain.rates[row]], [name])[0]
    zeros = {system.state_symbols[one]: ZERO for one in np.flatnonzero(absent).tolist()}
    return slope and _cancelled(simplify([slope], zeros)[0])


def _cancelled(formula: Node) -> Node:
    """Returns r for the r/K · K or r K/K that is left of a logistic rate."""
    if formula.op in ("mul", "div"):
        first, last = formula.args
        if {formula.op, first.op} == {"mul", "div"} and first.args[1] is last:
            return first.args[0]
    return formula


def _absent_species(batch: Batch, state: Array, absent: Array) -> list[tuple[int, ...]]:
    """Returns the groups of absent variables that give rise to each other."""
    plain, breeds = replace(batch, system=batch.system.without_delays), batch.system.kolmogorov
    # The stages of a consumer are one species even where it has nothing to eat.
    fed = np.where(absent & breeds, skew(len(state))[:, 0], state)
    links = (jacobian_at(plain.take([0, 0]), np.column_stack([state, fed])) != 0).any(axis=0)
    reaches = reachable(links & absent & (absent & ~breeds)[:, None])
    together = (reaches & reaches.T)[absent]
    groups = dict.fromkeys(tuple(np.flatnonzero(row).tolist()) for row in together)
    return [
        rows
        for rows in groups
        if len(rows) > 1 or breeds[rows[0]] or not _is_by_product(plain, rows[0])
    ]


def _is_by_product(batch: Batch, row: int) -> bool:
    """Returns whether others make it and a few of it can never multiply, as with the recovered."""
    system = batch.system
    others = np.arange(system.size)[:, None] != row
    if not system.change((1,), AT_REST, others * skew(system.size), batch.parameters)[row, 0] > 0:
        return False
    anywhere = Interval(np.zeros(others.shape), np.where(others, np.inf, 0.0))
    return bool(jacobian_bounds(batch, anywhere).high[0, row, row] <= system.discrete)


def _jacobian(batch: Batch, state: Array, absent: Array) -> Array:
    """Returns the Jacobian, with the rate per head where the product rule has left 0 × ∞."""
    system, slopes = batch.system, clean_jacobian_at(batch, state[:, None])
    broken = absent & system.kolmogorov & ~np.isfinite(slopes[0]).all(axis=1)
    for row in () if switches_of(system).on_state else np.flatnonzero(broken).tolist():
        per_capita = divide_out(system.without_delays.rates[row], system.state_symbols[row])
        assert per_capita
        function, slopes[0, row] = system.steady([per_capita]), 0.0
        slopes[0, row, row] = function((1,), AT_REST, state[:, None], batch.parameters).item()
    return slopes


def _dominant(spectrum: Spectrum) -> float:
    """Returns the growth of a Perron root. Any other takes a population below zero."""
    if not (spectrum.certain and len(spectrum.roots)):
        return np.nan
    growth, roots = spectrum.growth, spectrum.roots
    if spectrum.discrete and roots[0] == 0:
        return -np.inf
    leading = np.isclose(roots, np.abs(roots[0])) if spectrum.discrete else growth == growth[0]
    return float(growth[0]) + 0.0 if (leading & (roots.imag == 0)).any() else np.nan
