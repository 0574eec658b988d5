"""Runs `fedmc refresh` on a caller's data."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ._cells import Data, in_memory, is_path
from ._errors import InputError
from ._features import hand_over_features
from ._folders import Labels, node_names_in
from ._options import arguments_of, input_options_in, split_off_input
from ._programs import run
from ._queries import Queries


def _in_order_of_nodes(data: Data, folder: Path) -> dict[str, Data]:
    names = node_names_in(folder)
    if isinstance(data, Mapping):
        given = {str(name): each for name, each in data.items()}
        if sorted(given) != sorted(names):
            raise InputError(f"a dict must have the data of each node: {', '.join(names)}")
        return {name: given[name] for name in names}
    if isinstance(data, (list, tuple)) and len(data) == len(names) > 1:
        return dict(zip(names, data))
    return {"the data": data}


def refresh_folder(folder: Path, queries: Queries, data: Data, options: dict[str, Any]) -> Labels:
    """`queries` are of the folder's model, and read frames as its training data was read."""
    input_options, options = split_off_input(options)
    progress = False if options.pop("quiet", False) else options.pop("progress", None)
    configured = input_options_in(options["config"]) if options.get("config") else {}
    files = hand_over_features(options)
    paths = []
    for name, each in _in_order_of_nodes(data, folder).items():
        if not is_path(each):
            files.append(in_memory(queries.table(each, name, configured | input_options), name))
        paths.append(os.path.expanduser(each) if is_path(each) else files[-1].path)
    flags = arguments_of(options | input_options | {"data_command": ""})
    run("fedmc", ["refresh", str(folder), *(f"--data={p}" for p in paths), *flags], files, progress)
    return queries.labels
