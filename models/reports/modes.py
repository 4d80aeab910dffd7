"""Gives a linear system's solution as a sum of normal modes, and names the shape of its path."""

from typing import NamedTuple

import numpy as np

from models.algebra.typeset import number_tex, sum_tex
from models.analysis.stability.spectrum import Spectrum
from models.base.arrays import Array
from models.base.formats import number_text


class ModeTolerances(NamedTuple):
    """These tell a mode from rounding error. All are relative."""

    round_off: float = 1e-12  # a part of an eigenvalue, against the matrix's largest entry
    negligible: float = 1e-9  # a term, against the largest beside it
    parallel: float = 1e-7  # the angle between two directions, or of a root with the real axis
    same_vector: float = 1e-6  # the distance between two eigenvectors
    most_variables: int = 6  # beyond this a closed form is too long to read


_MODES = ModeTolerances()

Terms = list[tuple[float, str]]  # numbers, and the TeX that each multiplies


def _eigenpairs(matrix: Array) -> tuple[Array, Array]:
    """Returns the eigenvalues, with any part that is only rounding as 0, and the eigenvectors."""
    values, vectors = np.linalg.eig(matrix)
    noise = _MODES.round_off * np.abs(matrix).max()
    real, imaginary = (
        np.where(np.abs(part) > noise, part, 0) for part in (values.real, values.imag)
    )
    return real + 1j * imaginary, vectors


def real_directions(matrix: Array) -> list[tuple[float, Array]]:
    """Returns each real eigenvalue with its eigenvector, whose largest entry is 1."""
    found: list[tuple[float, Array]] = []
    for value, vector in zip(*(part.T for part in _eigenpairs(matrix)), strict=True):
        vector = (vector / vector[np.abs(vector).argmax()]).real.round(12) + 0.0
        repeated = any(np.allclose(vector, other, atol=_MODES.same_vector) for _, other in found)
        if abs(value.imag) <= _MODES.parallel * abs(value) and not repeated:
            found.append((float(value.real), vector))
    return sorted(found, key=lambda direction: -direction[0])


def _modes(matrix: Array, offset: Array) -> tuple[Array, Array] | None:
    """Returns the eigenvalues, and in each column what that mode adds to the state at t = 0."""
    values, vectors = _eigenpairs(matrix)
    rows = np.abs(vectors).max(axis=1, keepdims=True)
    if not rows.all() or np.linalg.cond(vectors / rows) > 1 / _MODES.parallel:
        return None
    parts = vectors * np.linalg.solve(vectors, offset)
    return values, np.where(
        np.abs(parts) < _MODES.negligible * np.abs(parts).max(axis=1, keepdims=True), 0, parts
    )


def solution_terms(matrix: Array, offset: Array, spectrum: Spectrum) -> list[Terms]:
    """Returns each variable's displacement at time t or step n, if it has a short form."""

    def growth(rate: float) -> str:
        if spectrum.discrete:
            return rf"\left({number_tex(rate)}\right)^n"
        return f"e^{{{sum_tex([(rate, 't')])}}}" if rate else ""

    if len(offset) == len(spectrum.roots) == 2 and spectrum.roots[0] == spectrum.roots[1]:
        root = float(spectrum.roots[0].real)
        drift = (matrix - root * np.eye(2)) @ offset
        drift[np.abs(drift) < _MODES.negligible * np.abs(root * offset)] = 0
        secular = (
            rf"n\left({number_tex(root)}\right)^{{n-1}}"
            if spectrum.discrete
            else rf"t\,{growth(root)}"
        )
        return [[(a, growth(root)), (b, secular)] for a, b in zip(offset, drift, strict=True)]
    if len(offset) > _MODES.most_variables or not (modes := _modes(matrix, offset)):
        return []
    terms: list[Terms] = [[] for _ in offset]
    for value, column in zip(modes[0].tolist(), modes[1].T.tolist(), strict=True):
        size, turn = (
            (abs(value), np.angle(value)) if spectrum.discrete else (value.real, value.imag)
        )
        phase = sum_tex([(turn, "n" if spectrum.discrete else "t")])
        for row, part in zip(terms, column, strict=True):
            if value.imag == 0:
                row.append((part.real, growth(value.real)))
            elif value.imag > 0:
                row.append((2 * part.real, rf"{growth(size)}\cos({phase})"))
                row.append((-2 * part.imag, rf"{growth(size)}\sin({phase})"))
    return list(map(_collected, terms))


def _collected(terms: Terms) -> Terms:
    """Returns the terms, with those of a repeated eigenvalue added up."""
    sums: dict[str, float] = {}
    for value, factor in terms:
        sums[factor] = sums.get(factor, 0.0) + value
    noise = _MODES.negligible * max((abs(value) for value, _ in terms), default=0)
    return [(value, factor) for factor, value in sums.items() if abs(value) > noise]


def path_shape(matrix: Array, offset: Array, spectrum: Spectrum) -> str:
    """Returns the name of the path's shape, for a planar flow that conserves no total."""
    if not len(offset) == len(spectrum.roots) == 2 or spectrum.discrete:
        return ""
    if spectrum.roots[0].imag:
        return "an ellipse" if spectrum.kind == "centre" else "a spiral"
    across, along = matrix @ offset * offset[::-1]
    if (
        abs(across - along) <= _MODES.parallel * (abs(across) + abs(along))
        or not spectrum.roots.all()
    ):
        return "straight, along an eigenvector"
    if spectrum.kind == "saddle":
        return "hyperbolic"
    if spectrum.roots[0] == spectrum.roots[1]:
        return "a curve that turns towards the one eigenvector"
    (first, _), (second, _) = sorted(real_directions(matrix), key=lambda one: abs(one[1][1]))
    ratio = f"{number_text(abs(first), 4)}/{number_text(abs(second), 4)}"
    return f"a power curve with exponent {ratio} = {number_text(first / second, 4)}"
