"""Every kind of message that the program declares."""

import importlib
from pathlib import Path

import quac_cli
from quac_cli.corrections.haze.words import uneven_haze
from quac_cli.messages import reasons
from quac_cli.model.message import Level, MessageKind

PACKAGE = Path(quac_cli.__file__).parent


def message_kinds():
    paths = [*PACKAGE.glob("messages/[a-z]*.py"), *PACKAGE.glob("corrections/*/words.py")]
    names = [".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts) for path in paths]
    found = (one for name in names for one in vars(importlib.import_module(name)).values())
    return list(dict.fromkeys(one for one in found if isinstance(one, MessageKind)))


def reason_codes():
    """With those of the warnings that are reasons too."""
    kinds = [one for one in message_kinds() if one.level is Level.REASON or one.__module__ == reasons.__name__]
    return {one.code for one in (*kinds, uneven_haze)}
