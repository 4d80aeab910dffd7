import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pytest

from models.base.errors import InputError
from models.data.matching import Choices, matched
from models.data.observations import observations
from models.data.reading import read_table

CLEAN = "t,x,y\n0,1.5,1200.25\n1,2.5,30\n3,4,7.125\n"
EXPECTED = [(0, 0, 1.5), (0, 1, 1200.25), (1, 0, 2.5), (1, 1, 30), (3, 0, 4), (3, 1, 7.125)]


def read(content, sheet="", **choices):
    table = read_table(content if isinstance(content, bytes) else content.encode(), sheet, "xy")
    return observations(matched(table, ("x", "y"), ["dose"], Choices(**choices)))


def triples(content, **choices):
    return list(zip(*(column.tolist() for column in read(content, **choices)[:3]), strict=True))


def workbook(*rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def short_name(content):
    # A workbook's first bytes hold the time of saving, and workers must agree on names.
    return "xlsx" if content[:2] == b"PK" else ascii(content[:16])


def dated(*dates):
    return "date,x,y\n{},1.5,1200.25\n{},2.5,30\n{},4,7.125".format(*dates)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(f"\ufeff{CLEAN}".encode(name) for name in ("utf-8", "utf-16-le", "utf-16-be")),
        *(CLEAN.encode(name) for name in ("utf-16-le", "utf-16-be")),
        ("Données, 1934\n\n" + CLEAN).encode("cp1252"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n"),
        CLEAN.replace(",", "   "),
        "# " + CLEAN.replace(",", " "),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
        CLEAN.replace("1200.25", '"1,200.25"'),
        CLEAN.replace("1200.25", "1\u00a0200.25"),
        '# a "quote\n# Year, x\n Y , X (kg) ,Time\n(n),(kg),(d)\n'
        "1200.25,1.5,0\n30,2.5,1\n7.125,4,3\nSource: a book",
        "t,x,y,,\n3,4,7.125,,\n,,,,\n0,1.5,NA\n\n2,,\n1,2.5,30\n0,n/a,1200.25\n",
        ",Year,hare,lynx\n0,1900,1.5,1200.25\n1,1901,2.5,30\n2,1903,4,7.125",
        CLEAN.partition("\n")[2],
        dated("2024-02-28", "2024-02-29", "2024-03-02"),
        dated("28/02/2024", "29/02/2024", "2/3/2024"),
        dated("02/28/2024", "02/29/2024", "3/2/2024"),
        dated("20240228", "20240229", "20240302"),
        dated("8:00", "9:00:00", "11:00"),
        dated("2024,2,28", "2024,2,29", "2024,3,2").replace("date", "Year,Month,Day"),
        dated("1790,Jan", "1791,Jan", "1793,Jan").replace("date", "year,month"),
        CLEAN + "\nSource: my lab, 2020",
        CLEAN + "Total,8,1237",
        CLEAN.replace("1200.25", "1.20025 x 10^3").replace(",30", ",3×10¹"),
        f"Reader,H1\nWavelength,600,nm\nTime,09:12\n\n{CLEAN}\nResults\nMax V,1,2",
        "Cycle,1,2,3\nTime,0,1,3\nx,1.5,2.5,4\ny,1200.25,30,7.125",
        "Plate 7\nTime [h],0,1,3\nx,1.5,2.5,4\ny,1200.25,30,7.125\nEnd of run",
        "Day;D0;D1;D3\nx;1,5;2,5;4\ny;1200,25;30;7,125",
        dated("0 h", "60 min", "3h").replace("date", "Time"),
        dated("Day 0", "day 1", "Day 3").replace("date", "Timepoint"),
        dated("0 months", "1 month", "3 mo").replace("date", "Time"),
        dated("T0", "T1", "T3").replace("date", "Time"),
        CLEAN.replace("\n3,", "\nt,x,y\n3,"),
        dated("2024-03-31T00:00+01:00", "2024-04-01T01:00+02:00", "2024-04-02T23:00Z"),
        dated("23:00", "24:00", "26:00:00.000"),
        "Sample,yew,xeme,Elapsed\n1,1200.25,1.5,0\n2,30,2.5,1\n3,7.125,4,3",
        dated("1 Jan 1790", "1 Jan 1791", "1 Jan 1793"),
        workbook(["A title"], [], ["t", "x", "y"], [0, 1.5, 1200.25], [1, 2.5, 30], [3, 4, 7.125]),
        workbook(
            ["day", "x", "y"],
            *(
                [datetime.date(2020, 5, 1 + t), x, y]
                for t, x, y in [(0, 1.5, 1200.25), (1, 2.5, 30), (3, 4, 7.125)]
            ),
        ),
    ],
    ids=short_name,
)
def test_every_form_gives_the_same_numbers(content):
    assert triples(content) == EXPECTED


@pytest.mark.parametrize("times", [("0", "1"), ("2024-05-01", "2024-05-02"), ("Day 0", "Day 1")])
def test_replicates_called_by_numbers_are_not_taken_for_times(times):
    content = "Day,1,2,3\n{},5,6,7\n{},8,9,10".format(*times)
    assert triples(content, sources={"x": ("2",)}) == [(0, 0, 6), (1, 0, 9)]


def test_repeated_times_are_all_kept_and_a_variable_may_be_unobserved():
    data = read("t,y\n0,1\n1,2\n1,3\n2,\n")
    assert data.values.tolist() == [1, 2, 3] and set(data.rows) == {1}
    assert "`x` was not observed." in data.notes
    assert "Missing values skipped: 1, in line 5." in data.notes


LONG = "Kind,t,n,Jar\n" + "".join(
    f"{k},{t},{t + n},{jar}\n" for k, n in (("a", 1), ("b", 5)) for jar in "PQ" for t in (0, 1)
)


def test_long_format():
    assert triples(LONG, species="kind", where={"Jar": ("Q",)}) == [
        (0, 0, 1),
        (0, 1, 5),
        (1, 0, 2),
        (1, 1, 6),
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace("1.5", "1.5x"), "Line 2, column `x`: `1.5x` is not a number"),
        (CLEAN.replace("1.5", "about 1.5"), "Line 2, column `x`: `about 1.5` is not a number"),
        (CLEAN.replace("\n0,", "\nstart,"), "Line 2, column `t`: `start` is not a number"),
        (CLEAN.replace("\n3,", "\n,"), "Line 4, column `t`: `` gives no time"),
        (CLEAN + "later,8,1237\n4,1,1", "Line 5, column `t`: `later`"),
        (CLEAN.replace("2.5", "2,5"), "Line 3 has 4 cells"),
        ("t;x\n0;1.234\n1;2.345\n2;3", "Line 2, column `x`: `1.234` could have"),
        ("t\tx\n0\t1,5\n1\t2.5\n2\t3", "Line 2, column `x`: `1,5`"),
        (
            dated("01/02/2024", "01/03/2024", "01/04/2024"),
            "`01/02/2024` could have its day or its month",
        ),
        (dated("2024-02-28", "2024-02-30", "2024-03-02"), "Line 3, column `date`"),
        (dated("22:00", "1:00", "23:00"), "Line 3, column `date`: `1:00` could be on the next"),
        (dated("Jan-20", "Feb-20", "Mar-20"), "`Jan-20` is not a date"),
        (CLEAN.replace("0,1.5,1200.25", "O,~1.5,~12"), "Line 2, column `x`: `~1.5`"),
        ("t\tx\n0\t850\n1\t1.200\n2\t2.144", "Line 3, column `x`: `1.200` could have"),
        (LONG, "`Kind` sorts the rows into groups: `a` and `b`"),
        ("", "needs a column of times"),
        (b"PK\x03\x04junk", "cannot be read as an .xlsx"),
        ("t,x\n" + "1,2\n" * 100_001, "limit of 100,000 rows"),
        (b" " * 5_000_001, "limit of 5 MB"),
    ],
    ids=short_name,
)
def test_what_is_unclear_is_named(content, cause):
    with pytest.raises(InputError) as caught:
        read(content)
    assert cause in str(caught.value)


def test_a_choice_settles_what_is_unclear():
    assert read("t;x\n0;1.234\n1;2.345", decimal="comma").values.tolist() == [1234, 2345]
    times = read(dated("01/02/2024", "01/03/2024", "01/04/2024"), dates="month-first").times
    assert np.unique(times).tolist() == [0, 1, 2]


def test_a_workbook_is_limited_once_unzipped():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", "0" * 6_000_000)
    with pytest.raises(InputError, match="once unzipped"):
        read(file.getvalue())


def test_a_variable_called_t_in_capitals_is_not_the_time():
    table = read_table(b"T,t\n90,0\n80,1\n70,2")
    choices = matched(table, ("T",), [], Choices()).choices
    assert (choices.time, choices.sources) == ("t", {"T": ("T",)})
