"""What the page would say at a link, read from its replies. audit.js reads the page itself."""

import json
import re
from typing import NamedTuple

from components.base.request import Request
from components.replies.cache import ReplyCache
from components.replies.channels import answer
from components.tabs.registry import SHEETS

_FAULTS = {
    "backtick": re.compile("`"),
    "no number": re.compile(r"\bundefined\b(?!\.|$)|\bNaN\b|\bnan\b"),
    "round-off": re.compile(
        r"10⁻[¹²³][⁰¹²³⁴⁵⁶⁷⁸⁹]|10\^\{-[1-9]\d|\de-[1-9]\d|[1-9]\.\d{9}|\.0*[1-9]\d{8}"
    ),
}


class Said(NamedTuple):
    lines: list[str]
    formulas: list[str]  # in TeX

    def faults(self):
        texts = self.lines + self.formulas
        return [
            f'{kind} in "{x}"' for x in texts for kind, sign in _FAULTS.items() if sign.search(x)
        ]


def said_at(link):
    """Returns what the first screen and each tool say. A slow tool is seen in its first form."""

    def ask(channel, **content):
        reply = json.loads(answer(channel, Request(content), ReplyCache(1)))
        assert not (reply.get("failure") or reply.get("problems")), (link, content)
        return reply

    picture = ask("picture", link=link, edits=[])["picture"]
    late = ask("overlays", link=link, stage=picture["stage"])
    sentences = [*(picture["words"] | late["words"]).values(), late["facts"]]
    # The page sets what a sentence has between backticks as code.
    sentences = json.loads(re.sub('`([^`"]*)`', r"\1", json.dumps(sentences)))
    plots = [one for plot in picture["plots"].values() for one in _labels(plot)]
    found = {"first screen": [sentences, plots, *picture["parts"].values()]}
    for tab in (one for one in SHEETS if one != "outcomes"):  # the tour in a browser has that
        sheet = ask("sheet", link=f"{link}&tab={tab}", rough=True)
        found[tab] = [sheet["body"], sheet["controls"]]
    return {place: _read(parts, Said([], [])) for place, parts in found.items()}


def _read(part, said):
    if isinstance(part, str):
        said.lines.append(part)
    elif isinstance(part, list):
        for one in part:
            _read(one, said)
    elif isinstance(part, dict) and part["type"] == "Markdown":
        said.formulas.extend(re.findall(r"\$\$\n(.*?)\n\$\$", part["props"]["children"], re.DOTALL))
    elif isinstance(part, dict):
        props = part["props"]
        options = [label for _, group in props.get("groups", ()) for _, label in group]
        labels = _labels(json.loads(props["figure"])) if props.get("figure") else []
        _read([props.get("children"), options, labels], said)
    return said


def _labels(figure):
    titles = [figure["layout"][axis]["title"]["text"] for axis in ("xaxis", "yaxis")]
    texts = [trace.get("text") for trace in figure["data"] if "text" in trace.get("mode", "")]
    return [figure["caption"], titles, texts, [trace.get("name") for trace in figure["data"]]]
