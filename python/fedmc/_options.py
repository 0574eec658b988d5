"""Keywords as the command line's flags: `max_rank=8` is `--max-rank 8`."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from . import _native

Flags = list[tuple[str, str]]

# The choices that True and False stand for, where an option is no plain switch.
_WORDS = {
    "robust": ("on", "off"),
    "time": ("on", "off"),
    "local": ("on", "off"),
    "header": ("yes", "no"),
    "timestamp": ("", "none"),
}
_REPEATED = {"missing"}


def flag_name(keyword: str) -> str:
    """A last underscore lets `lambda_` be written."""
    return keyword.rstrip("_").replace("_", "-")


def _text(name: str, value: object) -> str:
    if isinstance(value, (bool, np.bool_)):
        return _WORDS.get(name, ("true", "false"))[0 if value else 1]
    return os.fsdecode(value) if isinstance(value, (os.PathLike, bytes)) else str(value)


def flags_of(options: Mapping[str, Any]) -> Flags:
    """None leaves an option at its default."""
    flags = []
    for keyword, value in options.items():
        if value is None:
            continue
        name = flag_name(keyword)
        if name == "clip" and isinstance(value, (tuple, list)) and len(value) == 2:
            value = [
                open_end if end is None else end for end, open_end in zip(value, ("-inf", "inf"))
            ]
        if name == "events" and hasattr(value, "items"):
            value = [f"{kind}={weight}" for kind, weight in value.items()]
        several = isinstance(value, Iterable) and not isinstance(value, (str, bytes, os.PathLike))
        texts = [_text(name, item) for item in (value if several else [value])]
        flags += [(name, text) for text in (texts if name in _REPEATED else [",".join(texts)])]
    return flags


def arguments_of(options: Mapping[str, Any]) -> list[str]:
    return [f"--{name}={text}" for name, text in flags_of(options)]


def input_options_in(config: os.PathLike[str]) -> dict[str, Any]:
    """The keys of a node's config file that say how to read data, as keywords."""
    texts: dict[str, list[str]] = {}
    for argument in _native.input_arguments_in(os.fsencode(config)):
        name, _, text = argument.removeprefix("--").partition("=")
        texts.setdefault(name, []).append(text)
    return {
        name.replace("-", "_"): each if name in _REPEATED else ",".join(each)
        for name, each in texts.items()
    }


def split_off_input(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The options that say how to read data, and the others."""
    names = _native.input_flags()
    reading = {key: value for key, value in options.items() if flag_name(key) in names}
    return reading, {key: value for key, value in options.items() if key not in reading}
