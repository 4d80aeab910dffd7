import numpy as np
import pytest

from models.base.errors import InputError, ModelError
from models.catalogue.own_model import file_text, own_model
from models.language.resolve import read_system, read_text
from models.scenario.scenario import Scenario
from tests.support import assert_close, chosen, setting, states_at


def rate(text, **values):
    system = read_system(text)
    state = np.array([values.get(name, 0.0) for name in system.variables], float)
    return system.change((), [np.float64(values.get("t", 0))], state, np.array(system.defaults))[0]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("x' = 2x − x² × 3·1", -8),
        ("par α=3\nx′ = alpha x (1 - x)", -6),
        ("par R=3\nDX/DT = r*X**2 + T", 12),
        ("par K=3, k=5\nx' = K - k", -2),
        ("par I=1, E=2, S=3, N=4, e=5, gamma=6, lambda=7\nx' = I+E+S+N+e+gamma+lambda", 28),
        ("x' = f(x, g)\nf(a, b) = a^b\n!g = c + 1\nnumber c=2", 8),
        ("x' = 1 + \\\n  x # two\n% a comment\n\" another", 3),
        ("x' = 2^-x*4 - -1", 2),
        ("x' = if(x > 1 & x <= 2)then(5)else(1/x)", 5),
        ("aux twice = 2x\nx' = twice", 4),
        ("x' = x/2\n@ meth=discrete", -1),
    ],
)
def test_what_a_text_means(text, value):
    assert rate(text, x=2, X=2) == value


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ("x' = 1 + sine(x)", (1, 10), "`sine` is not a function; did you mean `sin`?"),
        ("par a=1\nx' = 1/2x", (2, 9), "two ways"),
        ("x' = (1 + \\\n  growht*x)\npar growth=1", (2, 3), "did you mean `growth`"),
        ("par r=1\nN' = rN(1 - N)", (2, 6), "write `r*N*(...)`"),
        ("par b=1\nx' = bx", (2, 6), "write `b*x`"),
        ("x' = e^x", (1, 6), "`exp(x)`"),
        ("x' = √x", (1, 6), "`sqrt(...)`"),
        ("x(t) = 2x(t-1)", (1, 1), "`x(t+1) = ...`"),
        ("par a=1/0\nx' = a", (1, 7), "must be a number"),
        ("x' = (1 + x", (1, 6), "never closed"),
        ("x' = x +", (1, 9), "ends too soon"),
        ("x'' = -x", (1, 1), "second derivative"),
        ("par a=0,5\nx' = a", (1, 8), "point for decimals"),
        ("x' = 1\nx' = 2", (2, 1), "already defined on line 1"),
        ("x' = 1\ny(t+1) = y", (1, 1), "cannot be mixed"),
        ("x' = x(t + 1)", (1, 6), "look ahead"),
        ("x' = x(t - x)", (1, 6), "depends on time or on a variable"),
        ("wiener w\nx' = w^2", (2, 6), "white noise"),
        ("x' = __import__(1)", (1, 6), "not a function"),
        ("x' = x.real", (1, 7), "cannot be part of a formula"),
        ("x' = -x\nglobal 2 x-1 {x=0}", (2, 8), "`global 1 x-2 {x=0; y=y+1}`"),
        ("x' = -x\nglobal 1 x-1", (2, 8), "rises through zero"),
        ("x' = -x\nglobal 1 x>1 {x=0}", (2, 10), "a comparison never"),
        ("x' = -x\nglobal 1 x-1 {xx=0}", (2, 15), "did you mean `x`"),
        ("x' = -x\nglobal 1 x-1 {x=0; 3}", (2, 20), "an event sets values"),
        ("x' = -x\nglobal 1 x-1 { }", (2, 15), "sets nothing"),
        ("x' = -x\nglobal 1 x-1 {x=y}", (2, 17), "`y` is not declared"),
        ("x' = -x\nglobal 1 x-1 {arret=1}", (2, 15), "not supported"),
        ("wiener w\nx' = w\nglobal 1 x-1 {x=w}", (3, 17), "white noise"),
        ("x' = z\nmarkov z 2", (2, 1), "`markov`"),
        ("table w w.tab\nx' = w(x)", (1, 1), "`table`"),
        ("volt u = 1 + int{u}", (1, 1), "`volt`"),
        ("x' = ran(1)", (1, 6), "`ran()`"),
        ("%[1..4]\nx[j]' = 1", (1, 2), "arrays"),
        ("#include other.ode\nx' = 1", (1, 1), "`#include`"),
    ],
)
def test_an_error_has_its_place_and_cause(text, place, cause):
    with pytest.raises(ModelError) as caught:
        read_system(text)
    assert cause in str(caught.value)
    assert (caught.value.line, caught.value.column) == place


DOUBLING = "f0(u) = u*u\n" + "".join(f"f{n + 1}(u) = f{n}(u) + f{n}(u + 1)\n" for n in range(60))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x' = 9^9^9^9", "1e308"),
        ("x' = " + "(" * 10_000 + "x" + ")" * 10_000, "limit of 100"),
        ("f(u) = f(u)\nx' = f(x)", "in terms of itself"),
        ("a = b\nb = a\nx' = a", "in terms of itself"),
        (DOUBLING + "x' = f60(x)", "limit of 50,000 nodes"),
        ("x' = 1" + " " * 50_000, "limit of 50,000 characters"),
        ("".join(f"x{n}' = 1\n" for n in range(31)), "limit of 30 variables"),
        ("".join(f"par a{n}=1\n" for n in range(201)) + "x' = 1", "limit of 200 parameters"),
        ("x' = " + "+".join(f"a{n}" for n in range(201)), "limit of 200 parameters"),
    ],
    ids=lambda value: value[:24],
)
def test_limits(text, cause):
    with pytest.raises(ModelError, match=cause):
        read_text(text, lenient=True)


def test_differentiation_has_a_bound():
    inner = "+".join(f"x{n}" for n in range(30))
    lines = [f"s0 = {inner}", *(f"s{n + 1} = sin(cos(s{n}))" for n in range(2000))]
    system = read_system("\n".join([*lines, "x0' = s2000", *(f"x{n}' = 1" for n in range(1, 30))]))
    with pytest.raises(InputError, match="too large to differentiate"):
        _ = system.jacobian


def test_the_editor_makes_parameters_of_undeclared_names():
    reading = read_text("x' = r(1 - x/K) - k x y\ny' = e^x", lenient=True)
    assert reading.system.parameters == ("r", "K", "k", "e")
    assert "not declared" in reading.notes[0]
    with pytest.raises(ModelError, match="did you mean `sin`"):
        read_text("x' = sine(1 - x)", lenient=True)


def test_two_bare_lines_are_enough():
    model = own_model("typed", "x' = x(1 - y)\ny' = a y (x - 1)", typed=True)
    (slider,) = model.sliders
    assert slider.low < 1 < slider.high and (slider.high - slider.low) / slider.step >= 100
    assert all(low == 0 and 2 <= high <= 6 for low, high in model.window.values())
    assert all(model.system.start) and chosen(Scenario.default(model)).spectrum.kind == "centre"


def test_options_and_sets():
    text = "par a=1\nx'=y\ny'=-a*x\nb x-1\nset fast {a=9, dt=1}\n@ xp=y,yp=x,xlo=-3,xhi=4,nout=2"
    model = own_model("file", text)
    assert (model.axes, model.window["y"], model.presets[0].values) == ((1, 0), (-3, 4), {"a": 9})
    assert "`bndry` on line 4" in model.reading_notes[0] and "`nout`" in model.reading_notes[1]


def test_a_file_for_xppaut_has_its_history_of_zero():
    model = own_model("file", "y' = -delay(y, 1)\ninit y=1\n@ delay=2")
    assert_close(states_at(Scenario.default(model), 1, 2)[:, 0], [1, 0])
    assert_close(states_at(setting(model.text), 1, 2)[:, 0], [0, -0.5])


CLEAN = "# café – α\npar a=2\ninit x=1\nx' = -a*x\ndone\n"


@pytest.mark.parametrize(
    "data",
    [
        *(f"\ufeff{CLEAN}".encode(name) for name in ("utf-8", "utf-16-le", "utf-16-be")),
        *(CLEAN.encode(name) for name in ("utf-16-le", "utf-16-be")),
        CLEAN.replace("α", "").encode("cp1252"),
        CLEAN.replace("\n", "\r\n").replace(" ", "\t").encode(),
        CLEAN.replace("\n", "\r").upper().encode(),
        CLEAN.removesuffix("\ndone\n").encode(),
        (CLEAN + "Notes: global x[1..9] (((\n\x1a").encode(),
    ],
)
def test_files_as_people_save_them(data):
    scenario = Scenario.default(own_model("file", file_text(data)))
    assert_close(states_at(scenario, 1), [[np.exp(-2)]])


def test_fractions_and_negative_powers():
    system = read_system("par a=1/4\nx' = a x⁻²")
    assert system.rate((), [0.0], [2.0], [], system.defaults).tolist() == [1 / 16]
