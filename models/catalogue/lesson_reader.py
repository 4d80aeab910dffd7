"""Guided lessons: one TOML file each, built in or in the `lessons` folder of a teacher's models."""

import os
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

from models.base.addresses import query_of
from models.base.errors import InputError, quoted, suggestion
from models.base.files import read_bytes
from models.base.own_files import own_files
from models.catalogue.fields import Fields, toml_fields
from models.catalogue.lookup import ENTRIES, FOLDER_SETTING, teachers_folder
from models.catalogue.own_model import FILE_BYTES, file_text

_LESSONS = Path(__file__).with_name("lessons")
_STEP_KEYS = ("link", "scene", "question", "choices", "task", "answer", "correct", "point", "claim")


class Claim(NamedTuple):
    """Is something that the page must say at the step's link with `at` added."""

    at: str
    says: str


@dataclass(frozen=True)
class Step:
    link: str
    scene: str
    question: str
    choices: tuple[str, ...]
    task: str
    answer: str
    claims: tuple[Claim, ...]
    correct: str  # one of the choices, or nothing if that is not known
    points: tuple[str, ...]  # what the task needs: sliders, controls and plots


@dataclass(frozen=True)
class Lesson:
    title: str
    rank: float
    steps: tuple[Step, ...]
    text: str


class Shelf(NamedTuple):
    lessons: dict[str, Lesson]
    faults: dict[str, str]  # by file name


def read_lesson(text: str) -> Lesson:
    entry = toml_fields(text, ("title", "rank", "step"))
    steps = tuple(map(_step, entry.tables("step", _STEP_KEYS)))
    if not steps:
        raise InputError("A lesson needs at least one `[[step]]`.")
    return Lesson(entry.get("title", str), entry.get("rank", float, 1000.0), steps, text)


def _step(step: Fields) -> Step:
    link, scene, question = (step.get(key, str) for key in ("link", "scene", "question"))
    choices = tuple(step.items("choices", str, []))
    task, answer = step.get("task", str), step.get("answer", str)
    correct = step.get("correct", str, _opening_choice(answer, choices))
    if "correct" in step.table and correct not in choices:
        hint = suggestion(correct, choices)
        raise InputError(f"In {step.where}, {quoted(correct)} is not one of the choices{hint}")
    claims = tuple(
        Claim(one.get("at", str, ""), one.get("says", str))
        for one in step.tables("claim", Claim._fields)
    )
    points = tuple(step.items("point", str, _dragged(task)))
    return Step(query_of(link), scene, question, choices, task, answer, claims, correct, points)


def _opening_choice(answer: str, choices: tuple[str, ...]) -> str:
    """Returns the choice that is the answer's whole first clause, as in "No. It only…"."""
    opening = re.split(r"[.,:;!](?:\s|$)", answer.strip(), maxsplit=1)[0].casefold()
    return next((one for one in choices if one.strip().rstrip(".").casefold() == opening), "")


def _dragged(task: str) -> list[str]:
    """Returns the names in "Drag b and d down"."""
    found = re.findall(r"\b(?:drag|raise|lower|move|set) (\w+)(?: and (\w+))?", task, re.IGNORECASE)
    return [name for names in found for name in names if name]


def shelf() -> Shelf:
    return _shelf(os.environ.get(FOLDER_SETTING, ""))


@cache
def _shelf(folder: str) -> Shelf:
    """Reads the lessons. A teacher's replaces a built-in one of the same name."""
    lessons, faults = {}, {}
    teachers = sorted(Path(folder, "lessons").glob("[!.]*.toml")) if folder else []
    for path in [*own_files(_LESSONS), *teachers]:
        try:
            lessons[path.stem] = read_lesson(file_text(read_bytes(path, FILE_BYTES)))
        except InputError as fault:
            faults[path.name] = f"In the lesson {quoted(path.name)}: {fault}"
    return Shelf(dict(sorted(lessons.items(), key=lambda item: item[1].rank)), faults)


def files_left_out() -> list[str]:
    """Returns a sentence for each teacher's model or lesson that is unreadable or misplaced."""
    faults = [*teachers_folder().faults.values(), *shelf().faults.values()]
    for folder in (ENTRIES, _LESSONS):
        faults += [
            f"{quoted(path.name)} lies among the built-in ones. Put it in a folder for --models."
            for path in sorted({*folder.rglob("*.toml")} - {*own_files(folder)})
        ]
    return [f"A file is left out. {fault}" for fault in faults]
