"""Finds the `boxcar` command, which does the work."""

import functools
import json
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from .._errors import BoxcarError

_SCRIPT = Path("bin", "boxcar.js")


def _npm_folders() -> Iterator[Path]:
    """Where the npm package that this one came with may be."""
    yield Path(__file__).resolve().parents[3].parent
    # These are slow to import, and a package on the PYTHONPATH has no need of them.
    from importlib import metadata
    from urllib.parse import unquote, urlparse

    # pip records the folder that it has installed from.
    for distribution in metadata.distributions(name="boxcar-amr"):
        source = urlparse(json.loads(distribution.read_text("direct_url.json") or "{}").get("url", ""))
        if source.scheme == "file":
            yield Path(unquote(source.path)).parent.parent


@functools.cache
def _find_script() -> str | None:
    scripts = (folder / _SCRIPT for folder in _npm_folders())
    return next((str(script) for script in scripts if script.is_file()), None)


def boxcar_command() -> list[str]:
    """The words that start it."""
    command = os.environ.get("BOXCAR_COMMAND") or _find_script() or shutil.which("boxcar")
    if command is None:
        raise BoxcarError("the boxcar command is not on the PATH; put it there, or set BOXCAR_COMMAND to its path")
    return ["node", command] if command.endswith(".js") else [command]
