"""A script: turns each NAME.source in the working folder into NAME.compiled. See bytecode.py."""

import marshal
import sys
from importlib.util import MAGIC_NUMBER
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

_HEADER = MAGIC_NUMBER + bytes(12)  # no flags, time or size: there is no source to compare with
_WITHOUT_DOCSTRINGS = 2


def main() -> None:
    if sys.version_info.releaselevel != "final":
        sys.exit("The bytecode of a release candidate may differ.")
    for path in Path().glob("*.source"):
        # Pyodide keeps the standard library in memory as it comes. The others are unpacked.
        method = ZIP_DEFLATED if path.stem == "standard" else ZIP_STORED
        with ZipFile(path) as source, ZipFile(path.with_suffix(".compiled"), "w") as target:
            for name in source.namelist():
                data = source.read(name)
                if name.endswith(".py"):
                    code = compile(data, name, "exec", optimize=_WITHOUT_DOCSTRINGS)
                    name, data = f"{name}c", _HEADER + marshal.dumps(code)
                target.writestr(ZipInfo(name), data, method)


if __name__ == "__main__":
    main()
