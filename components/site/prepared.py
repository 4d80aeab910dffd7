"""How each model and each step of a lesson opens, computed ahead for the time before the engine
has loaded. assets/js/engine/prepared.js finds them.
"""

import json
import math
from contextlib import suppress
from typing import Any
from urllib.parse import urlencode

from components.base.request import Request
from components.engine.bundle import digest
from components.replies.cache import ReplyCache
from components.replies.channels import answer
from components.state.edits import OUTLAST_A_MODEL
from models.base.errors import InputError, quoted
from models.catalogue.lesson_reader import shelf
from models.catalogue.lookup import model_ids

_CACHE_BYTES = 24_000_000


class Prepared:
    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}
        self.faults: list[str] = []
        self._cache = ReplyCache(_CACHE_BYTES)
        self._replies: dict[tuple[str, str], str] = {}  # the file for a channel and a link
        self._scenes: dict[str, str] = {}
        for link in ("", *(urlencode({"model": name}) for name in model_ids())):
            self._add_opening(link)
        for name, lesson in shelf().lessons.items():
            for number in range(1, len(lesson.steps) + 1):
                self._add_scene(name, number)

    def setup(self) -> dict[str, Any]:
        replies = [[*key, file] for key, file in self._replies.items()]
        return {"replies": replies, "scenes": self._scenes, "outlastModel": OUTLAST_A_MODEL}

    def _add_scene(self, lesson: str, number: int) -> None:
        place = f"{lesson}.{number}"
        with suppress(InputError):  # the engine will say why
            reply = json.loads(self._answer("picture", link="", edits=[["scene", place]]))
            for fault in reply["problems"].values():
                self.faults.append(f"In the lesson {quoted(lesson)}, step {number}: {fault}")
            if not reply["problems"]:
                self._scenes[place] = reply["state"]["link"]
                self._add_opening(self._scenes[place])

    def _add_opening(self, link: str) -> None:
        with suppress(InputError):
            for own in (link, f"{link}&embed=1"):
                reply = self._add("picture", own, edits=[])
                self._add("overlays", reply["state"]["link"], stage=reply["picture"]["stage"])

    def _add(self, channel: str, link: str, **rest: object) -> Any:
        data = self._answer(channel, link=link, **rest).encode()
        self.files[name := f"pictures/{digest(data)}.json"] = data
        self._replies[channel, link] = name
        return json.loads(data)

    def _answer(self, channel: str, **content: object) -> str:
        return answer(channel, Request(content), self._cache, math.inf)
