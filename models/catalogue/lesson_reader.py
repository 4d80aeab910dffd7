"""Guided lessons: one TOML file each, built in or in the `lessons` folder of a teacher's models."""

import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

from models.base.addresses import query_of
from models.base.errors import InputError, quoted
from models.base.files import read_bytes
from models.catalogue.fields import toml_fields
from models.catalogue.lookup import FOLDER_SETTING, teachers_folder
from models.catalogue.own_model import FILE_BYTES, file_text

_STEP_KEYS = ("link", "scene", "question", "choices", "task", "answer", "claim")


class Claim(NamedTuple):
    """Something that the page must say at the step's link with `at` added."""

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


@dataclass(frozen=True)
class Lesson:
    title: str
    rank: float
    steps: tuple[Step, ...]


class Shelf(NamedTuple):
    lessons: dict[str, Lesson]
    faults: dict[str, str]  # by file name


def read_lesson(text: str) -> Lesson:
    entry = toml_fields(text, ("title", "rank", "step"))
    steps = tuple(
        Step(
            link=query_of(step.get("link", str)),
            scene=step.get("scene", str),
            question=step.get("question", str),
            choices=tuple(step.items("choices", str, [])),
            task=step.get("task", str),
            answer=step.get("answer", str),
            claims=tuple(
                Claim(one.get("at", str, ""), one.get("says", str))
                for one in step.tables("claim", Claim._fields)
            ),
        )
        for step in entry.tables("step", _STEP_KEYS)
    )
    if not steps:
        raise InputError("A lesson needs at least one `[[step]]`.")
    return Lesson(entry.get("title", str), entry.get("rank", float, 1000.0), steps)


def shelf() -> Shelf:
    return _shelf(os.environ.get(FOLDER_SETTING, ""))


@cache
def _shelf(folder: str) -> Shelf:
    """A teacher's lesson replaces a built-in one of the same name."""
    lessons, faults = {}, {}
    places = [Path(__file__).with_name("lessons")]
    if folder:
        places.append(Path(folder, "lessons"))
    for place in places:
        for path in sorted(place.glob("[!.]*.toml")):
            try:
                lessons[path.stem] = read_lesson(file_text(read_bytes(path, FILE_BYTES)))
            except InputError as fault:
                faults[path.name] = f"In the lesson {quoted(path.name)}: {fault}"
    return Shelf(dict(sorted(lessons.items(), key=lambda item: item[1].rank)), faults)


def files_left_out() -> list[str]:
    """A sentence for each model or lesson in a teacher's folder that cannot be read."""
    faults = [*teachers_folder().faults.values(), *shelf().faults.values()]
    return [f"A file is left out. {fault}" for fault in faults]
