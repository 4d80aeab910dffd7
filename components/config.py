"""The settings of a server, from its environment. docs/deploying.md lists them."""

import os

from models.errors import InputError, quoted

_SWITCHES = {"on": True, "1": True, "true": True, "yes": True, "": True}
_SWITCHES |= {"off": False, "0": False, "false": False, "no": False}


def own_input_allowed() -> bool:
    """Whether visitors may type models and upload files."""
    text = os.environ.get("SYMBIOSCOPE_OWN_INPUT", "").strip().lower()
    if text not in _SWITCHES:
        raise InputError(f"SYMBIOSCOPE_OWN_INPUT must be on or off, not {quoted(text)}.")
    return _SWITCHES[text]


def require_own_input() -> None:
    if not own_input_allowed():
        raise InputError("Typed models and uploads are turned off on this server.")
