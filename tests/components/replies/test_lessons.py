"""Every claim of every lesson, against what the model layer gives."""

import json
from functools import cache

import numpy as np
import pytest

from components.base.request import Request
from components.replies import replies
from components.replies.cache import ReplyCache
from components.replies.fitting import fit_reply
from components.state.link import view_of
from models.base.errors import InputError
from models.catalogue.lesson_reader import read_lesson, shelf
from models.reports.wording import point_text
from tests.components.pages import Student, picture, reply, sheets
from tests.support import run_of

LESSONS = shelf().lessons
CLAIMS = [
    pytest.param(step.link, claim, id=f"{name}.{number} {claim.at}")
    for name, lesson in LESSONS.items()
    for number, step in enumerate(lesson.steps, 1)
    for claim in step.claims
]


def census_fit(link):
    answer = {"progress": "begin"}
    while "progress" in answer:
        request = {"link": link, "data": "us-census", "choices": [], "progress": answer["progress"]}
        answer = json.loads(replies.as_json(fit_reply(Request(request))))
    return json.dumps(answer, ensure_ascii=False)


def last_sheet(link):
    return json.dumps(sheets(link)[-1], ensure_ascii=False)


@cache
def all_that_is_said(link):
    shown, view = picture(link), view_of(link)
    late = json.loads(replies.overlays(ReplyCache(1), link, shown["stage"]))
    end = run_of(view.scenario, shown["stage"]["until"], tolerance=1e-6).states[:, -1]
    words = [
        *np.hstack(list((shown["words"] | late["words"]).values())),
        *late["facts"],
        f"ends at {point_text(end)}",
    ]
    if tab := view.option("tab"):
        words.append(census_fit(link) if tab == "fit" else last_sheet(link))
    return " ".join(words)


@pytest.mark.parametrize(("link", "claim"), CLAIMS)
def test_a_claim(link, claim):
    assert claim.says in all_that_is_said(f"{link}&{claim.at}")


def test_there_are_eight_lessons_and_every_step_opens_and_is_checked():
    assert len(LESSONS) == 8 and not shelf().faults
    for name, lesson in LESSONS.items():
        for number, step in enumerate(lesson.steps, 1):
            assert step.claims and step.key.right in step.choices
            assert (
                picture("", ("scene", f"{name}.{number}"))["options"]["lesson"]
                == f"{name}.{number}"
            )


def test_a_teacher_can_add_one(tmp_path, monkeypatch):
    (tmp_path / "lessons").mkdir()
    step = "\n".join(f'{key} = "words"' for key in ("scene", "question", "task", "answer"))
    link = 'link = "http://example.edu/?model=logistic&p.r=2"'
    (tmp_path / "lessons" / "mine.toml").write_text(f'title = "Mine"\n[[step]]\n{link}\n{step}')
    (tmp_path / "lessons" / "broken.toml").write_text('title = "No steps"')
    monkeypatch.setenv("SYMBIOSCOPE_MODELS", str(tmp_path))
    assert picture("", ("scene", "mine.1"))["link"] == "model=logistic&p.r=2&lesson=mine.1"
    assert "at least one" in shelf().faults["broken.toml"]
    assert "at least one" not in reply("", ("scene", "broken.toml.1"))["problems"]["scene"]


def step_with(answer, more=""):
    words = "\n".join(f'{key} = "words"' for key in ("link", "scene", "question"))
    choices = 'choices = ["Yes", "No", "To 3.5"]\ntask = "Drag α and r up."'
    return read_lesson(
        f'title = "A"\n[[step]]\n{words}\n{choices}\nanswer = "{answer}"\n{more}'
    ).steps[0]


@pytest.mark.parametrize(
    ("answer", "correct"),
    [
        ("No. It only gets there sooner.", "No"),
        ("yes, from τ = 1.37", "Yes"),
        ("To 3.5: no further.", "To 3.5"),
        ("Not at first.", ""),
        ("No more than before.", ""),
        ("Yes and no.", ""),
    ],
)
def test_a_step_with_no_marking_is_marked_only_if_its_answer_opens_with_a_choice(answer, correct):
    step = step_with(answer)
    assert (step.key.right, step.key.points) == (correct, ("α", "r"))


def test_the_correct_choice_must_be_a_choice():
    assert step_with("No.", 'correct = "Yes"').key.right == "Yes"
    with pytest.raises(InputError, match="`Yess` is not one of the choices; did you mean `Yes`"):
        step_with("No.", 'correct = "Yess"')


@pytest.mark.parametrize(
    ("place", "more", "keys"),
    [
        ("delays.1", [], ["p.tau", "eigenvalues"]),
        ("delays.1", [("split", "1")], ["p.tau1", "p.tau2", "eigenvalues"]),
        ("step-size.2", [], ["step", "scheme"]),
    ],
)
def test_a_step_points_at_the_tracks_that_are_on_the_page(place, more, keys):
    student = Student(f"lesson={place}").do("lesson.answer", "No")
    assert not student.edit(*more) and student.lesson["pointed"] == keys
