"""Makes a whole site in memory, and only then writes it."""

from pathlib import Path

from components.engine.bundle import bundle
from components.engine.notices import NOTICES_FILE
from components.site.folder import check_free, earlier_contents, write_site
from components.site.page import page_files
from components.site.prepared import Prepared
from models.algebra.expression import walk
from models.algebra.functions import NEED_SCIPY
from models.base.errors import quoted
from models.base.formats import listed
from models.catalogue.lesson_reader import files_left_out, shelf
from models.catalogue.lookup import teachers_folder


def build_site(folder: Path) -> list[str]:
    """Returns what its maker should know."""
    check_free(folder)
    notes = files_left_out() + _about_models_that_need_scipy()
    engine, prepared = bundle(), Prepared()
    setup = engine.setup("engine/") | {"server": False, "prepared": prepared.setup()}
    files = {f"engine/{name}": data for name, data in engine.files.items()}
    files |= {NOTICES_FILE: engine.licences, ".nojekyll": b""}
    contents = [f"the model {quoted(name)}" for name in teachers_folder().models]
    contents += [f"the lesson {quoted(name)}" for name in shelf().lessons]
    if gone := [one for one in earlier_contents(folder) if one not in contents]:
        notes.append(
            f"The site no longer has {listed(gone)}, so old links may fail. "
            "Your own models and lessons need --models every time."
        )
    write_site(folder, files | prepared.files | page_files(setup), contents)
    return notes + prepared.faults + engine.notes


def _about_models_that_need_scipy() -> list[str]:
    notes = []
    for name, model in teachers_folder().models.items():
        if used := sorted({node.op for node in walk(model.system.rates)} & set(NEED_SCIPY)):
            notes.append(
                f"The model {quoted(name)} uses {' and '.join(used)}, which needs scipy. "
                "The site shows its opening picture, but cannot change it."
            )
    return notes
