"""Each typed form against the same model in the plain language of files."""

import random

import numpy as np
import pytest

from benchmarks.readers import fuzz
from models.algebra.typeset import tex
from models.base.errors import ModelError
from models.language.migration import for_the_editor
from models.language.resolve import XPPAUTS_NOTATION, read_as_typed, read_text
from models.language.textbook.draft import QuestionError, changed

LOGISTIC = "N' = r*N*(1 - N/K)"
LOGISTIC_MAP = "x(t+1) = r*x*(1 - x)"
SPRING = "x' = v; v' = -(c*v + k*x)/m"
EPIDEMIC = "S' = -beta*S*I; I' = beta*S*I - gamma*I; R' = gamma*I"
FORMS = {
    # Case, and products that are run together
    "dR/dt = r R (1 - R/K)": "R' = q*R*(1 - R/K)|r=q",
    "H' = a h H - p N; P' = P": "H' = a*b*H - q*N; P' = P|h=b,p=q",
    "N' = rN(1-N/K) - aNP; P' = eaNP - mP": "N' = r*N*(1-N/K) - a*N*P; P' = b*a*N*P - m*P|e=b",
    "x' = x - xy, y' = bxy": "x' = x - x*y; y' = b*x*y",
    "S' = -βSI; I' = βSI - γI; R' = gammaI": EPIDEMIC,
    "N1' = r1N1 - a12N1N2; N₂' = r₂N₂": "N1' = r1*N1 - a12*N1*N2; N2' = r2*N2",
    "x' = Acos(ωt) + sin(2πt) + sinx": "x' = A*cos(omega*t) + sin(2*pi*t) + sin(x)",
    "x' = Vmax x/(Km + x) - rate x/tau": "x' = Vmax*x/(Km + x) - rate*x/tau",
    "y' = growth y - decay y + birth_rate": "y' = growth*y - decay*y + birth_rate",
    "par rN=1; N' = rN - N": "N' = rN - N",
    "N' = Ne^(-N) - k_on N - r_N N": "N' = N*exp(-N) - k_on*N - r_N*N",
    # LaTeX
    r"\frac{dN}{dt} = rN\left(1-\frac{N}{K}\right)": LOGISTIC,
    r"$\dot{x} = \alpha_{12} e^{-x}$": "x' = alpha12*exp(-x)",
    r"\begin{align} \dot x &= \sigma(y - x), \\ \dot{y} &= \tfrac12 xy. \end{align}": (
        "x' = sigma*(y - x); y' = x*y/2"
    ),
    r"{\displaystyle {\begin{aligned}{\frac {dx}{dt}}&=\alpha x-\beta x^{2}\end{aligned}}}": (
        "x' = alpha*x - beta*x^2"
    ),
    r"\left\{\begin{array}{l} x' = y \\ y' = -x \end{array}\right.": "x' = y; y' = -x",
    r"\[ \frac{\mathrm{d}N}{\mathrm{d}t} = rN(1 - N/K), \quad r > 0 \tag{2} \]": LOGISTIC,
    r"{dx \over dt} = \sqrt[3]{x} + \log_{10} x \cdot \ln x": "x' = x^(1/3) + log10(x)*ln(x)",
    r"\dot x = \begin{cases} -x & \text{if } x > a \\ 1 & \text{otherwise} \end{cases}": (
        "x' = if(x > a)then(-x)else(1)"
    ),
    r"\dot V = \bar{g}_{Na} m_\infty(V) - g_Kn \\ \dot n = N^* \\ m_\infty(V) = \tanh\frac{V}{2}": (
        "V' = gbar_Na*tanh(V/2) - g_K*n; n' = N_star"
    ),
    "The law is $$\\dot N = rN(1 - N/K)$$ where $r$ is a rate.": LOGISTIC,
    # Left sides
    "ẋ = y; ẏ = -x": "x' = y; y' = -x",
    "x'(t) = -x(t) + x^2(t - 1)": "x' = -x + x(t - 1)^2",
    "dN(t)/dt = rN(t)(1 - N(t)/K)": LOGISTIC,
    "tau dx/dt = -x + I": "x' = (I - x)/tau",
    "CdV/dt + V/R = 0": "V' = -V/(R*C)",
    "(1/N) dN/dt = r(1 - N/K)": LOGISTIC,
    "dN/Ndt = r(1 - N/K)": LOGISTIC,
    "d/dt N = f(N) = rN(1 - N/K)": LOGISTIC,
    "du/dτ = cos τ - u": "u' = cos(t) - u",
    "x'' = -x": "x' = v; v' = -x",
    "mx'' + cx' + kx = 0": SPRING,
    r"m\frac{d^2x}{dt^2} = -c\dot{x} - kx": SPRING,
    "m d²x/dt² + c dx/dt = -kx": SPRING,
    "S' = -βSI; I' = βSI - γI; R' = -S' - I'": EPIDEMIC,
    "dS <- -beta*S*I\ndI <- beta*S*I - gamma*I\ndR <- gamma*I": EPIDEMIC,
    "dNdt = r.*N.*(1 - N./K); % logistic": LOGISTIC,
    "d[A]/dt = -k_1[A][B] + k_{-1}[AB]": "A' = -k_1*A*B + k_m1*AB",
    # Maps
    "x_{t+1} = r x_t (1 - x_t)": LOGISTIC_MAP,
    "x[t+1] = r*x[t]*(1 - x[t])": LOGISTIC_MAP,
    "x(n+1) = r x(n)(1 - x(n))": LOGISTIC_MAP,
    "x_n = rx_{n-1}(1 - x_{n-1})": LOGISTIC_MAP,
    "xₙ₊₁ = rxₙ(1 − xₙ)": LOGISTIC_MAP,
    "xn+1 = rxn(1 - xn)": LOGISTIC_MAP,
    "x_{n+1} = a x_n + b x_{n-1}": "x(t+1) = a*x + b*x(t - 1)",
    "x_{n+2} = a x_{n+1} + x_n + n": "x(t+1) = a*x + x(t - 1) + t - 1",
    "ΔN = rN": "N(t+1) = N + r*N",
    "H_{t+1} = H_te^{-aP_t}; P_{t+1} = H_tP_t + H_{t+1}": (
        "H(t+1) = H*exp(-a*P); P(t+1) = H*P + H*exp(-a*P)"
    ),
    r"\theta_{n+1} = \theta_n + K \pmod{1}": "theta(t+1) = mod(theta + K, 1)",
    # Brackets and functions
    "N' = r N [1 - N/K]": LOGISTIC,
    "x' = -x|x - 1| + √x": "x' = -x*abs(x - 1) + sqrt(x)",
    "x' = sin x cos 2x + sin^2(x) + sin²x": "x' = sin(x)*cos(2*x) + 2*sin(x)^2",
    "x' = arctan(x) + floor(3x) + sech(x) + pow(x, 3)": "x' = atan(x) + flr(3*x) + 1/cosh(x) + x^3",
    "x' = np.exp(-x) + x.^2 + max(1, x, 2x)": "x' = exp(-x) + x^2 + max(1, 2*x)",
    "x' = if(0.5 < x < 1)then(a)else(b)": "x' = if((0.5 < x) & (x < 1))then(a)else(b)",
    "x' = e^(-x) - e x": "x' = exp(-x) - b*x|e=b",
    r"\tau\dot r = \underbrace{[wr + \Delta I]_+}_{\text{input}}": "r' = max(0, w*r + DeltaI)/tau",
    r"\epsilon'\frac{dy}{dt} = k'y": "y' = k_prime*y/epsilon_prime",
    "y^{(3)} = y": "y' = v; v' = a; a' = y",
    "N'[t] == r N[t] (1 - N[t]/K)": LOGISTIC,
    "diff(N(t), t) = r*N(t)*(1 - N(t)/K)": LOGISTIC,
    "dN <- birth.rate*N": "N' = birth_rate*N",
    # Layout
    "dx\ndt = y (1)\ny˙ = −x (2)": "x' = y; y' = -x",
    "dN/dt = rN(1 - N/K)     (1.2)": LOGISTIC,
    "(a) prey: dN/dt = rN\n  - rN^2/K.": LOGISTIC,
    "x' = y  y' = -x": "x' = y; y' = -x",
}
# For each unclear text, the reading of each answer in turn.
QUESTIONS = {
    "x' = 1/2x": ("x' = x/2", "x' = 1/(2*x)"),
    "x' = H(x-1)": ("x' = heav(x - 1)", "x' = H*(x - 1)"),
    "x' = 0,5*x": ("x' = 0.5*x",),
    "x' = x - 1,000": ("x' = x - 1", "x' = x - 1000"),
    "x' = x(2) - x(1)": ("x' = x2 - x1", "x' = x"),
    "x' = e^-kt": ("x' = exp(-k*t)", "x' = exp(-k)*t"),
    "x' = a^b^x": ("x' = a^(b^x)", "x' = (a^b)^x"),
    "x' = ln K/x": ("x' = ln(K/x)", "x' = ln(K)/x"),
    "x' = sin x y": ("x' = sin(x*y)", "x' = sin(x)*y"),
    "x' = sine(x)": ("x' = sin(x)", "x' = sine*x"),
    "x' = I(t)": ("x' = I", "x' = I*t"),
    "T' = Ta - T": ("T' = T*a - T", "T' = Ta - T"),
    "x' = x - x3": ("x' = x - x^3", "x' = x - x3"),
    "x' = x_τ": ("x' = x(t - tau)", "x' = x_tau"),
    "x' = r − e−2x": ("x' = r - exp(-2*x)", "x' = r - b - 2*x|e=b"),
    "x' = 3 × 10−4 − x": ("x' = 0.0003 - x", "x' = 26 - x"),
    "x' = (a - x)2": ("x' = (a - x)^2", "x' = 2*(a - x)"),
    "N' = 0.5 x N": ("N' = 0.5*N", "N' = 0.5*x*N"),
    "v' = mg - v": ("v' = m*g - v", "v' = mg - v"),
    "x' = f(2x)": ("x' = 2*f*x",),
    "x' = a - x (2)": ("x' = a - x", "x' = a - 2*x"),
}


def assert_same(typed, plain):
    """After a `|`, the plain text lists the names that it had to spell otherwise."""
    plain, _, renamed = plain.partition("|")
    names = dict(pair.split("=") for pair in renamed.split(",") if pair)
    found, expected = read_as_typed(typed).system, read_text(plain.replace("; ", "\n"), True).system
    assert (found.variables, found.discrete) == (expected.variables, expected.discrete)
    assert {names.get(one, one) for one in found.parameters} == set(expected.parameters)
    chance = np.random.default_rng(1)
    values = {name: chance.uniform(0.3, 2) for name in expected.parameters}
    states = chance.uniform(0.1, 2, (found.size, 8))
    outcomes = []
    for system in (found, expected):
        own = np.array([values[names.get(one, one)] for one in system.parameters])
        delayed = states[system.delayed_rows] * np.cos(system.lags(own[:, None])) ** 2
        outcomes.append(system.rate((8,), [np.linspace(0, 3, 8)], states, delayed, own))
    np.testing.assert_allclose(*outcomes, rtol=1e-11, atol=1e-12)


@pytest.mark.parametrize("typed", FORMS)
def test_a_form_is_read_as_it_is_meant(typed):
    assert_same(typed, FORMS[typed])


@pytest.mark.parametrize("typed", QUESTIONS)
def test_an_unclear_form_gets_a_question_whose_answers_settle_it(typed):
    with pytest.raises(QuestionError) as caught:
        read_as_typed(typed)
    for offer, plain in zip(caught.value.questions[0].offers, QUESTIONS[typed], strict=True):
        assert offer.written in str(caught.value)
        assert_same(changed(typed, offer.changes), plain)


def test_values_and_starts():
    text = "x'' = -kx + b + q\nwhere k = r = 2, b = 8/3 and q = 2 \\times 10^{-3}.\n"
    text += "x(0) = 1, x'(0) = b"
    system = read_as_typed(text).system
    values = dict(zip(system.parameters, system.defaults, strict=True))
    assert values == pytest.approx({"k": 2, "r": 2, "b": 8 / 3, "q": 0.002})
    assert system.start == pytest.approx((1, 8 / 3))
    assert read_as_typed("x_{n+1} = x_n/2; x_0 = 3").system.start == (3,)


@pytest.mark.parametrize(
    "values",
    [
        "r = 0.5 per year, K = 100 individuals",
        r"r = 0.5\,\mathrm{d}^{-1}, K = 10^2\ \text{cells}",
        "r = 0.5 s−1; K = 100 mM",
        "r = 50%, K = 100/day",
        "where r is 0.5 and K is 100",
        "Here r is the growth rate. Take r = 0.5, where K = 100 is the capacity.",
        "with (r, K) = (1/2, 100)",
        "r, K = 0.5, 100",
        "Name\tMeaning\tValue\nr\tGrowth rate\t0.5\tday−1\nK 100",
        "\\begin{tabular}{ll} \\hline\n$r$ & rate & 0.5 \\\\\n$K$ & $10^{2}$ \\\\\n\\end{tabular}",
    ],
)
def test_values_as_books_state_them(values):
    system = read_as_typed(f"N' = r N(1 - N/K)\n{values}").system
    assert dict(zip(system.parameters, system.defaults, strict=True)) == {"r": 0.5, "K": 100}


def test_a_unit_that_is_also_a_name_gets_a_question():
    assert read_as_typed("x' = -b x/m; b = 2 m").system.parameters == ("m",)
    with pytest.raises(QuestionError, match="is `N/m` a unit"):
        read_as_typed("x' = -k x/m; m = 2 kg, k = 8 N/m")


def test_differentials_give_white_noise():
    system = read_as_typed("dX = μX dt + σX dW; μ = 2, σ = 3").system
    assert system.moving([*system.rates, *system.noise[0]])(
        (), [0], [5.0], [], [2, 3]
    ).tolist() == [10, 15]


def test_what_was_assumed_is_said():
    notes = " ".join(read_as_typed("Some prose\nN'' = rN; k = 2").notes)
    for said in ("`rN` is read as r·N", "v is a new variable", "No formula uses `k`", "line 1"):
        assert said in notes


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ("y' = 1\n\\dot x = \\frac{x}{1 + }", (2, 23), "expected a number"),
        ("x' = \\href{a}{b}", (1, 6), "`\\href` is not read"),
        ("x' = \\frac{1}", (1, 6), "needs its argument"),
        ("x' = [1 - x)", (1, 6), "never closed"),
        ("x' = (1 - x\ny' = 2", (1, 6), "never closed"),
        ("x'^2 = x", (1, 1), "cannot be solved"),
        ("x' = y'; y' = x'", (1, 1), "each need the other"),
        ("x' = z'", (1, 6), "no equation of its own"),
        ("x' = 1; y_{t+1} = y_t", (1, 1), "cannot be mixed"),
        ("x' = N(t - 1); N(t) = 2x", (1, 24), "only at t itself"),
        ("x_{n+2} = x_n; x_1 = 1", (1, 16), "history"),
        ("x' = \\begin{pmatrix} 1 \\end{pmatrix}", (1, 6), "matrix"),
        ("∂u/∂t = D ∂²u/∂x²", (1, 11), "partial differential"),
        ("def rates(y, t):\n  dydt = -y", (1, 1), "part of a program"),
        ("v' = v\nif v > 30, then v = 0", (2, 1), "as an event"),
        ("x' = 1\r\nx + 1 = 2", (2, 1), "no derivative and no name"),
    ],
)
def test_an_error_points_into_what_was_typed(text, place, cause):
    with pytest.raises(ModelError) as caught:
        read_as_typed(text)
    assert cause in str(caught.value) and (caught.value.line, caught.value.column) == place


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x' = " + "{" * 5000 + "x" + "}" * 5000, "limit of 100"),
        ("x' = " + "\\frac{1}{" * 101 + "x" + "}" * 101, "limit of 100"),
        ("x' = " + "sin " * 5000 + "x", "limit of 100"),
        ("x' = " + "asinh(" * 40 + "x" + ")" * 40, "limit of 50,000 nodes"),
        ("x' = 1" + " " * 50_000, "limit of 50,000 characters"),
        ("; ".join(f"x{n}'' = 1" for n in range(16)), "limit of 30 variables"),
        ("x' = " + " + ".join(f"a{n}x" for n in range(201)), "limit of 200 parameters"),
        ("x0' = x0; " + "; ".join(f"x{n + 1}' = x{n}' x{n}'" for n in range(25)), "50,000 nodes"),
    ],
    ids=lambda value: value[:20],
)
def test_limits(text, cause):
    with pytest.raises(ModelError, match=cause):
        read_as_typed(text)


def test_the_deepest_nesting_that_is_allowed_is_read():
    assert_same("x' = " + "[" * 99 + "x" + "]" * 99, "x' = x")


def test_our_own_typesetting_reads_back():
    chance, count = random.Random(0), 0
    while count < 150:
        plain = "x' = " + fuzz.formula(chance, ["x", "x", "a", "beta", "2.5", "k1"], 3)
        try:
            written = read_text(plain, lenient=True).system.written[0].formula
        except ModelError:  # such as a logarithm of a negative number
            continue
        with np.errstate(all="ignore"):
            assert_same(rf"\dot x = {tex(written)}", plain)
        count += 1


def test_any_text_gives_a_model_or_a_placed_error():
    chance = random.Random(0)
    outcomes = {fuzz.outcome(fuzz.random_text(chance)) for _ in range(150)}
    assert outcomes == {"models", "located errors", "questions"}


def test_a_number_becomes_a_slider_in_every_copy_of_its_term():
    text = "S' = -0.5SI + 0.5\nI' = 0.5SI - I(t - 2)^2"
    numbers = read_as_typed(text).numbers
    made = [changed(text, one.changes) for one in numbers]
    assert [text[one.start : one.end] for one in numbers] == ["0.5", "0.5", "0.5", "2", "2"]
    assert_same(made[0], "S' = -a*S*I + 0.5; I' = a*S*I - I(t - 2)^2")
    assert_same(made[1], "S' = -0.5*S*I + a; I' = 0.5*S*I - I(t - 2)^2")
    assert_same(made[3], "S' = -0.5*S*I + 0.5; I' = 0.5*S*I - I(t - tau)^2")
    assert [read_as_typed(one).system.defaults for one in made] == [(0.5,)] * 3 + [(2,)] * 2


@pytest.mark.parametrize("typed", [text for text in FORMS if "|" not in FORMS[text]])
def test_making_a_slider_changes_no_rate(typed):
    def rates(text):
        system = read_as_typed(text).system
        states = np.linspace(0.4, 1.3, system.size)
        return system.change((), [np.float64(0.7)], states, np.array(system.defaults))

    for number in read_as_typed(typed).numbers:
        np.testing.assert_allclose(rates(changed(typed, number.changes)), rates(typed))


@pytest.mark.parametrize(
    ("text", "kept"),
    [
        ("x' = a x(1 - x)", True),
        ("N' = rN - N", False),
        ("N' = n(1 - N)", False),
        ("x' = e^x - 2^3^2", False),
        ("r = 2\nx' = r - x\ndone\nnotes", False),
        ("x' = x_1 - x1", False),
    ],
)
def test_text_of_format_1_keeps_its_meaning_in_the_editor(text, kept):
    migrated = for_the_editor(text, lenient=True)
    assert migrated == text if kept else migrated == f"{text}\n{XPPAUTS_NOTATION}\n"
    then, now = read_text(text, lenient=True).system, read_as_typed(migrated).system
    assert (now.rates, now.parameters, now.defaults) == (then.rates, then.parameters, then.defaults)
