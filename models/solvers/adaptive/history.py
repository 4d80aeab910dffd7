"""The past of a delayed run: its steps' interpolants, and the breaking points that lie ahead.

The start sends breaking points forward, one delay at a time, and so does every switch and event.
Steps end on them. Only the variables that are looked back at are kept, and only for the longest
delay. A few lanes keep theirs in lists, and many in one table.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from models.algebra.expression import TIME, ZERO, make, names_in, substitute
from models.base.arrays import Array
from models.solvers.adaptive.equations import Logs, grown
from models.solvers.adaptive.layout import Layout
from models.solvers.methods.method import interpolate
from models.solvers.run import ROUGH, SAME_TIME
from models.system.batch import Batch
from models.system.system import System


class _HistoryRules(NamedTuple):
    # Each delay smooths a breaking point by one order, and the methods' order is five.
    from_the_start: int = 5  # generations of them
    when_rough: int = 2
    from_a_switch: int = 3  # fewer, since switches may be many
    most_points: int = 200  # each costs a step, so with many delays later generations are left out
    inwards: float = 1e-11  # of the time: at a jump, a step's ends look at the side of its middle
    furthest: float = 1.1  # a share of the last step, past which only an overlapping step asks
    capacity: int = 32  # steps, at first; what no delay reaches is dropped when they are full
    degree: int = 4  # of every method that takes delays


_RULES = _HistoryRules()


def with_history_in_the_rates(batch: Batch) -> Batch:
    """Returns a batch whose histories are constant, and whose rates hold any that vary in time.

    A jump or a pulse in a history is then a switch or a narrow feature like any other.
    """
    system, history = batch.system, batch.history
    varies = [bool(past and TIME.name in names_in([past])) for past in history]
    if not any(varies[row] for row in system.delayed_rows):
        return batch

    def written() -> System:
        readings = {}
        for node, row in zip(system.delays, system.delayed_rows.tolist(), strict=True):
            if varies[row]:
                then = make("sub", TIME, node.args[1])
                (past,) = substitute([history[row] or ZERO], {TIME: make("min", then, ZERO)})
                readings[node] = make("if", make("heav", then), node, past)
        events = tuple(
            one.mapped(lambda nodes: substitute(nodes, readings)) for one in system.events
        )
        rates = tuple(substitute(system.rates, readings))
        return replace(system, rates=rates, events=events, _memo={})

    steady = tuple(None if moves else past for past, moves in zip(history, varies, strict=True))
    rewritten = system.derived((with_history_in_the_rates, history), written)
    return replace(batch, system=rewritten, history=steady)


class BreakingPoints:
    def __init__(self, lags: Array, until: float, tolerance: float) -> None:
        # `np.unique` would make a type with a field for each lane, which takes a millisecond.
        self._lags = np.reshape(sorted(set(map(tuple, lags.tolist()))), (-1, lags.shape[1]))
        self._until = until
        self._ahead = self._sums(_RULES.when_rough if tolerance >= ROUGH else _RULES.from_the_start)
        self._next = np.zeros(lags.shape[1])

    def after(self, lanes: Array, times: Array) -> Array:
        """Returns each lane's next breaking point, or the end time."""
        reached = times * (1 + SAME_TIME)
        if np.count_nonzero(self._next[lanes] <= reached):
            ahead = self._ahead[:, lanes]
            coming = (ahead > reached) & (ahead < self._until * (1 - SAME_TIME))
            self._next[lanes] = np.where(coming, ahead, self._until).min(axis=0)
        return self._next[lanes]

    def echo(self, lane: int, time: float) -> None:
        """Adds those of a switch, in the places of any that have been passed."""
        echoes = time + self._sums(_RULES.from_a_switch, [lane])[:, 0]
        if (lacking := len(echoes) - np.count_nonzero(self._ahead[:, lane] <= time)) > 0:
            self._ahead = np.vstack([self._ahead, np.zeros((lacking, len(self._next)))])
        self._ahead[np.flatnonzero(self._ahead[:, lane] <= time)[: len(echoes)], lane] = echoes
        self._next[lane] = 0.0

    def _sums(self, generations: int, lanes: slice | list[int] = slice(None)) -> Array:
        lags = self._lags[:, lanes]
        sums = list(lags)
        for terms in range(2, generations + 1):
            if math.comb(len(lags) + terms, terms) <= _RULES.most_points:
                sums.extend(map(sum, combinations_with_replacement(lags, terms)))
        return np.array(sums)


class Delays(NamedTuple):
    """Says what the lanes look back at."""

    rows: Array  # (delays,): each one's variable
    logs: Logs  # of those variables
    lags: Array  # (delays, lanes)
    before: Array  # (delays, lanes): the constant history

    def kept(self, layout: Layout) -> Array:
        """Returns the rows of a result that are kept: for each delay, the base and coefficients."""
        return layout.bases.start + self.rows + layout.size * np.arange(_RULES.degree + 2)[:, None]

    def first_step(self) -> Array:
        """Returns the history in that form, (2 + degree, delays, lanes)."""
        step = np.zeros((_RULES.degree + 2, *self.lags.shape))
        step[0], step[1] = self.before, self.before * self.logs.linear
        return step


class LoneHistory:
    """Holds the past of one lane, on floats."""

    def __init__(self, delays: Delays, layout: Layout, until: float, tolerance: float) -> None:
        self.points, self._landing = BreakingPoints(delays.lags, until, tolerance), 0.0
        self._layout, self._kept = layout, delays.kept(layout).T.tolist()
        self._lags = delays.lags[:, 0].tolist()
        self._delays = list(
            zip(
                range(len(self._lags)), self._lags, delays.logs.column.ravel().tolist(), strict=True
            )
        )
        self._begins = [-math.inf]
        self._steps = [
            (0.0, 1.0, [(base, rest) for base, *rest in delays.first_step()[..., 0].T.tolist()])
        ]
        self._capacity = _RULES.capacity

    def look(
        self, time: float, proposed: float, shares: list[float], overlaps: bool
    ) -> list[float]:
        """Returns the `past` of `Stepper.attempt`."""
        if self._landing <= time * (1 + SAME_TIME):
            self._landing = self.points.after(np.zeros(1, int), np.array([time])).item()
        landing = self._landing if overlaps else min(self._landing, time + min(self._lags))
        return [landing, *self.values(time, min(proposed, landing - time), shares)]

    def values(self, time: float, length: float, shares: Sequence[float]) -> list[float]:
        """Returns each delayed value at each share of a step."""
        inwards, values = min(length, _RULES.inwards * (time + length)), []
        begins, steps, furthest = self._begins, self._steps, _RULES.furthest
        for index, lag, is_log in self._delays:
            for share in shares:
                now, side = time + share * length, (0.5 - share) * inwards
                begin, span, each = steps[bisect_right(begins, now - lag + side) - 1]
                (base, coefficients), at = each[index], (now - lag - begin) / span
                value = interpolate(coefficients, at if at < furthest else furthest)
                values.append(grown(base, value) if is_log else value)
        return values

    def remember(self, result: Sequence[float]) -> None:
        begin = result[self._layout.begin]
        each = [(result[base], [result[row] for row in rest]) for base, *rest in self._kept]
        self._begins.append(begin)
        self._steps.append((begin, result[self._layout.length], each))
        if len(self._begins) > self._capacity:
            old = max(bisect_right(self._begins, begin - max(self._lags)) - 2, 0)
            del self._begins[:old], self._steps[:old]
            self._capacity = 2 * len(self._begins) + _RULES.capacity

    def echo(self, time: float) -> None:
        self.points.echo(0, time)
        self._landing = 0.0


class FewHistories:
    """Holds the past of a few lanes, with the methods of `ManyHistories`."""

    def __init__(self, delays: Delays, layout: Layout, until: float, tolerance: float) -> None:
        self._accepted = layout.accepted
        self.each = [
            LoneHistory(delays._replace(lags=lags, before=before), layout, until, tolerance)
            for lags, before in zip(
                delays.lags.T[..., None], delays.before.T[..., None], strict=True
            )
        ]

    def look(
        self, lanes: Array, times: Array, proposed: Array, shares: list[float], overlaps: bool
    ) -> Array:
        columns = zip(lanes.tolist(), times.tolist(), proposed.tolist(), strict=True)
        return np.transpose([self.each[lane].look(*at, shares, overlaps) for lane, *at in columns])

    def values(self, lane: int, time: float, length: float, share: float) -> list[float]:
        return self.each[lane].values(time, length, [share])

    def remember(self, lanes: Array, results: Array) -> None:
        for lane, result in zip(lanes.tolist(), results.T.tolist(), strict=True):
            if result[self._accepted]:
                self.each[lane].remember(result)

    def echo(self, lane: int, time: float) -> None:
        self.each[lane].echo(time)


class ManyHistories:
    """Holds the past of many lanes. Lane l's step k is in the place l × capacity + k."""

    def __init__(self, delays: Delays, layout: Layout, until: float, tolerance: float) -> None:
        self._delays, self._layout, self._kept = delays, layout, delays.kept(layout)
        points = BreakingPoints(delays.lags, until, tolerance)
        self._after, self.echo = points.after, points.echo
        # Delays of the same length look at the same places, which are then found only once.
        lengths = [one.tobytes() for one in delays.lags]
        firsts, self._alike = np.unique(list(map(lengths.index, lengths)), return_inverse=True)
        self._lags, self._shortest = delays.lags[firsts], delays.lags.min(axis=0)
        lanes = np.arange(delays.lags.shape[1])
        self._count, self._capacity = np.ones(len(lanes), int), 1
        # Complex numbers sort by lane and then by time, so that one search serves every lane.
        self._keys = lanes - 2j * self._lags.max()
        self._lengths, self._steps = np.full(len(lanes), np.inf), delays.first_step()
        self._make_room()

    def look(
        self, lanes: Array, times: Array, proposed: Array, shares: list[float], overlaps: bool
    ) -> Array:
        """Returns the `past` of `Stepper.attempt`."""
        landing = self._after(lanes, times)
        if not overlaps:
            landing = np.minimum(landing, times + self._shortest[lanes])
        values = self._values(lanes, times, np.minimum(proposed, landing - times), shares)
        return np.concatenate([landing[None], values.reshape(-1, len(lanes))])

    def values(self, lane: int, time: float, length: float, share: float) -> list[float]:
        """Returns one lane's delayed values at a share of a step."""
        lanes, times, lengths = np.atleast_1d(lane, time, length)
        return self._values(lanes, times, lengths, [share]).ravel().tolist()

    def _values(self, lanes: Array, times: Array, lengths: Array, shares: list[float]) -> Array:
        at = np.array(shares)[:, None]
        then = times + at * lengths - self._lags[:, None, lanes]
        side = (0.5 - at) * np.minimum(lengths, _RULES.inwards * (times + lengths))
        wanted = np.ascontiguousarray((lanes + 1j * (then + side)).transpose(2, 0, 1))
        places = self._keys.searchsorted(wanted, "right").transpose(1, 2, 0) - 1
        at = np.minimum((then - self._keys.imag[places]) / self._lengths[places], _RULES.furthest)
        places = places[self._alike] + len(self._keys) * np.arange(len(self._alike))[:, None, None]
        bases, *coefficients = self._steps.reshape(len(self._steps), -1).take(places, axis=1)
        return self._delays.logs.decoded(interpolate(coefficients, at[self._alike]), bases)

    def remember(self, lanes: Array, results: Array) -> None:
        accepted = results[self._layout.accepted].nonzero()[0]
        lanes, results = lanes[accepted], results.take(accepted, axis=1)
        places = lanes * self._capacity + self._count[lanes]
        self._keys.imag[places] = results[self._layout.begin]
        self._lengths[places], self._steps[..., places] = (
            results[self._layout.length],
            results[self._kept],
        )
        self._count[lanes] += 1
        if self._count.max() == self._capacity:
            self._make_room()

    def _make_room(self) -> None:
        lanes = np.arange(len(self._count))
        firsts = lanes * self._capacity
        oldest = self._keys[firsts + self._count - 1] - 1j * self._lags.max(axis=0)
        dropped = (self._keys.searchsorted(oldest, "right") - 2 - firsts).clip(0)
        self._count -= dropped
        self._capacity = 2 * self._count.max() + _RULES.capacity
        places = np.arange(self._capacity)
        unused = (places >= self._count[:, None]).ravel()
        places = (
            (firsts + dropped)[:, None] + np.minimum(places, self._count[:, None] - 1)
        ).ravel()
        self._keys, self._lengths = self._keys[places], self._lengths[places]
        self._keys.imag[unused], self._steps = np.inf, self._steps.take(places, axis=-1)
