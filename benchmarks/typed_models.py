"""The lists in benchmarks/typed, of models as books print them."""

from pathlib import Path

from components.state.linked_models import packed

LISTS = Path(__file__).with_name("typed")


def listed_models(path: Path) -> dict[str, str]:
    lines = path.read_text(encoding="utf-8").splitlines()
    return dict(line.split(": ", 1) for line in lines if line and not line.startswith("#"))


def link_of(text: str) -> str:
    return f"model=typed&v=2&code={packed(text)}"
