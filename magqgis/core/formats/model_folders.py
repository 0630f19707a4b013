"""Finds the table of an IGRF that is not shipped, in the folders that the user has set."""

from __future__ import annotations

import contextvars
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..choices import IGRF_FOLDER, IGRF_GENERATIONS
from ..errors import MagqgisError

_PUBLISHED_AT = "https://www.ngdc.noaa.gov/IAGA/vmod/igrf_old_models.html"
# The best first: AMSS3's .coef is read only if it has the layout of IAGA's table.
_ENDINGS = (".shc", "coeffs.txt", ".txt", ".coef")
_CHOSEN: contextvars.ContextVar[str] = contextvars.ContextVar("igrf folder", default="")


@contextmanager
def using(folder: str) -> Iterator[None]:
    """While the block runs, `folder` is searched before that of the environment variable."""
    token = _CHOSEN.set(folder)
    try:
        yield
    finally:
        _CHOSEN.reset(token)


def table_of(generation: int) -> Path:
    named = (each.strip() for each in (_CHOSEN.get(), os.environ.get(IGRF_FOLDER, "")))
    folders = [Path(os.path.expanduser(each)) for each in dict.fromkeys(named) if each]
    for folder in filter(Path.is_dir, folders):
        files = sorted(filter(Path.is_file, folder.iterdir()))
        for ending in _ENDINGS:
            name = re.compile(rf"igrf[-_]?0?{generation}{re.escape(ending)}", re.IGNORECASE)
            if found := [file for file in files if name.fullmatch(file.name)]:
                return found[0]
    names = f"IGRF{generation}.SHC or igrf{generation}coeffs.txt"
    facts = [
        f"{folder} has no {names}" if folder.is_dir() else f"the folder {folder} doesn't exist"
        for folder in folders
    ]
    raise MagqgisError(
        f"IGRF-{generation} is not shipped, as {' and '.join(map(str, IGRF_GENERATIONS))} are, and "
        f"{' and '.join(facts) or 'no folder is set for it'}. IAGA publishes the older tables at "
        f"{_PUBLISHED_AT}. Save this one as {names}, and set its folder in Settings > Options > "
        f"Processing > Providers > magqgis, or in the environment variable {IGRF_FOLDER}. Or give "
        "the file as COEFFICIENTS."
    )
