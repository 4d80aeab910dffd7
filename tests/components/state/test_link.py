import pytest
from hypothesis import given
from hypothesis import strategies as st

from components.state.edits import apply_edits
from components.state.link import read_link, write_link

EDITS = [
    ("p.r", "2.5"),
    ("p.r2", "0.1"),
    ("p.tau", "1"),
    ("p.N1", "1e-7"),
    ("step", "0.5"),
    ("scheme", "rk4"),
    ("history.N1", "1 + sin(t)/2"),
    ("history.N2", "r1*exp(t)"),
    ("until", "35"),
    ("split", "1"),
    ("split", "0"),
    ("add", "1.5,0.25"),
    ("clear", ""),
    ("log", "N2,N1"),
    ("log.N2", "1"),
    ("log-all", "0"),
    ("backward", "1"),
    ("embed", "1"),
    ("embed", "0"),
    ("cleared", "1"),
    ("focus", "0,0"),
    ("show.field", "0"),
    ("window", "-1,1e3,0,2"),
    ("window", "fit"),
    ("series-window", "1,2,0,3"),
    ("preset", "7"),
    ("pin", ""),
    ("pinned", "0"),
    ("seed", "7"),
    ("across", "N2"),
    ("show.basins", "1"),
    ("tab", "near"),
    ("displacement", "0.1, -0.2"),
]


@given(st.lists(st.sampled_from(EDITS), max_size=12), st.randoms())
def test_a_link_gives_back_its_view_in_any_order(edits, chance):
    view, _ = apply_edits(read_link("")[0], edits)
    settings = write_link(view).split("&")
    chance.shuffle(settings)
    assert read_link("&".join(settings)) == (view, {})


def test_a_link_lists_only_what_differs():
    link = "model=wolin-lawlor&p.r=2&p.tau=1&step=0.5&scheme=euler"
    assert write_link(read_link(link + "&p.b=1&split=0")[0]) == link


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("p.b=-1", "at least 0"),
        ("p.b=1,5", "Use a point"),
        ("p.b=1e999", "too large"),
        ("p.q=1", "no parameter"),
        ("scheme=magic", "no scheme"),
        ("until=0", "positive"),
        ("starts=1", "a number for each"),
        ("starts=" + "~".join(["1,1"] * 101), "at most 100"),
        ("history.N1=__import__(1)", "not a function"),
        ("window=0,0,0,0", "smaller to a larger"),
        ("log=N1,N3", "no variable `N3`"),
        ("backward=2", "0 or 1"),
        ("embed=yes", "0 or 1"),
        ("colour=red", "not a setting"),
    ],
)
def test_a_bad_setting_is_named_and_the_rest_is_kept(setting, cause):
    view, problems = read_link(f"p.r=2&{setting}")
    assert view == read_link("p.r=2")[0]
    assert cause in problems[setting.partition("=")[0]]
