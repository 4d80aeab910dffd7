"""A table with one sensible reading is read, and one with two gets a question."""

import io
import pickle
import subprocess
import sys
import zipfile

import numpy as np
import pytest

from benchmarks.readers.tables import outcome
from models.base.errors import InputError, UnclearError
from models.data.matching import Choices, matched
from models.data.observations import observations
from models.data.questions import asking_once
from models.data.reading import read_table

HOURS, CELLS = [0, 2, 4, 8, 12, 24], [5, 9, 21, 58, 88, 97]


def read(content, variables="N", extras=(), **choices):
    with asking_once():
        table = read_table(content.encode())
        return observations(matched(table, list(variables), [], Choices(**choices), (), extras))


def table(titles, *columns, separator=","):
    rows = zip(*columns, strict=True)
    return "\n".join([titles, *(separator.join(map(str, row)) for row in rows)])


def dated(*dates):
    return table("Date\tN", dates, CELLS[: len(dates)], separator="\t")


TUBES, OTHER = range(1, 7), [4, 8, 25, 51, 90, 89]


@pytest.mark.parametrize(
    ("content", "variables", "choice"),
    [
        ('t,N\n0,"5,000"\n1,"7,985"\n2,"12,514"', "N", "decimal"),
        ('t,N\n0,5\n1,"7,985"\n2,"12,510"', "N", "decimal"),
        ("t\tN\n0\t1.201\n1\t2.144", "N", "decimal"),
        ("t,N\n0,420\n1,519\n2,1.462", "N", "decimal"),
        (dated(*(f"03.{month:02}.2024" for month in range(1, 7))), "N", "dates"),
        (dated("1. 3. 2024", "2. 3. 2024", "5. 3. 2024"), "N", "dates"),
        (dated("1-3-2024 8:00", "2-3-2024 9:00", "5-3-2024 8:00"), "N", "dates"),
        (table("Probe,Stunden,Hefe", TUBES, HOURS, CELLS), "NP", "time"),
        (table("Hefe,Stunden", CELLS, range(6)), "N", "time"),
        (table("Day,Hours,N", range(6), range(0, 144, 24), CELLS), "N", "time"),
        (table("Hour,Time,N", [0, 4, 0, 4], [0, 4, 24, 28], CELLS[:4]), "N", "time"),
        (table("Month,a,b", ["Jan", "Feb", "Mar", "Apr", "May", "Jun"], CELLS, OTHER), "N", "time"),
        (table("day,cells,glucose", HOURS, CELLS, OTHER), "N", "column"),
        (table("day,flask A,flask B", HOURS, CELLS, OTHER), "NP", "column"),
        (table("day,rep1,rep2", HOURS, CELLS, OTHER), "NP", "column"),
        (table("day,N,N", HOURS, CELLS, OTHER), "N", "column"),
        (table("day,P,pupae", HOURS, [0] * 6, CELLS), "P", "column"),
        (table("day,N,P", HOURS, CELLS, [5] * 6), "NP", "column"),
        (table("day,P,pupae", HOURS * 2, [0] * 6 + [1] * 6, CELLS + OTHER), "P", "column"),
        (table("day,n,mean", HOURS, [3, 4, 3, 5, 2, 4], CELLS), "N", "column"),
        (table("day,log10 CFU", HOURS, CELLS), "N", "column"),
        (table("day,count", HOURS, CELLS), "ABCDEFG", "column"),
        (table("day,Temp,N", HOURS * 2, [15] * 6 + [25] * 6, CELLS + OTHER), "N", "group"),
    ],
)
def test_two_readings_get_a_question(content, variables, choice):
    with pytest.raises(UnclearError) as caught:
        read(content, variables)
    assert choice in caught.value.remedies


@pytest.mark.parametrize(
    "content",
    [
        table("Tube,h,cells", TUBES, HOURS, CELLS),
        table("cells,Flask no,hrs", CELLS, TUBES, HOURS),
        table("Date,Day,N", [f"2024-05-{hour + 1:02}" for hour in HOURS], HOURS, CELLS),
        table("t,N,fit,file", HOURS, CELLS, ["0.79 (0.12)", "1 ± 2"] * 3, ["a.tif", "b.tif"] * 3),
        table("Yeast growth; Carlson 1913\nh;cells", HOURS, CELLS, separator=";"),
        table("Yeast growth; Carlson 1913", HOURS, CELLS, separator=";"),
        table("Yeast growth, 1913", HOURS, CELLS),
        table("t,N\nYeast growth, Carlson 1913", HOURS, CELLS),
        table("Yeast growth; Carlson 1913", HOURS, CELLS, separator=" "),
        dated(*(f"Mon, {hour + 1} Jan 2024" for hour in HOURS)),
        dated(*(f"May {hour + 4}th, 2024" for hour in HOURS)),
        dated(*(f"05.{hour + 1:02}.2024" for hour in HOURS)),
        dated(*(f"2024-05-{hour + 1:02} {hour % 5}:00 UTC+{hour % 5}" for hour in HOURS)),
    ],
)
def test_one_reading_is_taken(content):
    data = read(content)
    assert (data.times.tolist(), data.values.tolist()) == (HOURS, CELLS)


@pytest.mark.parametrize("form", ["{1:02}.{0}", "{1}/{0}", "{0}-{1:02}", "15. {1}. {0}"])
def test_months_are_dates(form):
    months = [form.format(*one) for one in [(2023, 11), (2023, 12), (2024, 1), (2024, 3)]]
    assert read(dated(*months)).times.tolist() == [0, 30, 61, 121]


def test_titles_that_begin_with_the_variables_names_need_no_order():
    data = read(table("t,P alone,N alone,P mixed,N mixed", HOURS, OTHER, CELLS, OTHER, CELLS), "NP")
    assert set(data.values[data.rows == 0]) == set(CELLS)


def test_replicates_are_all_taken():
    data = read(table("day,rep1,rep2,rep3", HOURS, CELLS, OTHER, CELLS))
    assert sorted(data.values) == sorted(CELLS * 2 + OTHER)
    titles = "day,P rep 1,N rep 1,P rep 2,N rep 2"
    both = read(table(titles, HOURS, OTHER, CELLS, OTHER, CELLS), "NP")
    assert both.values[both.rows == 0].tolist() == np.repeat(CELLS, 2).tolist()


def test_thousands_beside_smaller_counts_are_read_and_said():
    data = read('t,N\n0,850\n1,"1,200"\n2,"2,144"')
    assert data.values.tolist() == [850, 1200, 2144]
    assert "`1,200` is read as 1200, and others likewise." in data.notes


def test_the_time_is_not_taken_for_a_variable_in_capitals():
    data = read(table("t,V,temp", HOURS, CELLS, OTHER), "TV")
    assert data.times.tolist() == HOURS and set(data.rows) == {1}


def test_a_column_without_a_name_may_be_an_aux_quantity():
    with pytest.raises(UnclearError, match="`S`, `I` and `cases`"):
        read(table("day,incidence", HOURS, CELLS), "SI", ["cases"])


def test_one_message_asks_about_all():
    dates = [f"03.{month:02}.2024" for month in range(1, 7)] * 2
    counts, others = ([f"{one},125" for one in own * 2] for own in (CELLS, OTHER))
    words = ["North"] * 6 + ["South"] * 6, ["Ann", "Bo"] * 6
    content = table("Date;Site;Observer;a;b", dates, *words, counts, others, separator=";")
    with pytest.raises(UnclearError) as caught:
        read(content)
    named = str(pickle.loads(pickle.dumps(caught.value.naming("--{}"))))
    for part in ("4 things", "--column", "--decimal", "--dates", "`Site`", "`Observer`"):
        assert part in named
    where = {"Site": ("North",), "Observer": ("*",)}
    data = read(content, where=where, sources={"N": ("b",)}, decimal="comma", dates="month-first")
    assert data.times.tolist() == list(range(6)) and data.values[0] == 4.125


def test_an_origin_is_read_in_the_order_of_the_table_or_asked_about():
    assert read(dated("13/02/2024", "14/02/2024"), origin="10/02/2024").times[0] == 3
    with pytest.raises(UnclearError, match="The origin `01/02/2024` could have"):
        read(dated("2024-02-13", "2024-02-14"), origin="01/02/2024")


def zipped(name):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(name, "<a/>")
    return file.getvalue()


LETTER = "12 Elm Road\n3 May 2024\n\nDear Ann,\nWe counted 14 flasks in 2 days, and lost 3.\nBo"


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (b"%PDF-1.4\n1 0 obj\n2 0 R", "a PDF"),
        (b"\x89PNG\r\n\x1a\n\0\0", "a PNG"),
        (zipped("word/document.xml"), "a Word document"),
        (zipped("counts.csv"), "a zip archive"),
        (b'{\n "t": [0, 1, 2],\n "N": [5, 6, 7]\n}', "JSON"),
        (b"[[0, 5],\n[1, 6]]", "JSON"),
        (b"<!DOCTYPE html>\n<p>1, 2", "a web page"),
        (b"x'=r*x\npar r=1, K=2\ninit x=1\n", "a model"),
        (LETTER.encode(), "text with no table"),
        (b"\n", "empty"),
    ],
    ids=lambda one: one if isinstance(one, str) else "",
)
def test_another_kind_of_file_is_named(content, kind):
    with pytest.raises(InputError, match=f"`mine.csv` is {kind}"):
        read_table(content, name="mine.csv")


def test_generated_tables_are_right_or_ask():
    assert set(map(outcome, range(150))) == {"right", "asked, then right"}


def test_dates_need_no_pandas():
    program = (
        "import sys; sys.modules['pandas'] = None; from models.data.times.dates import moments; "
        "print(*moments(['29.02.2024 8:30 pm'], True))"
    )
    printed = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert printed.stdout.startswith("2024-02-29T20:30:00")
