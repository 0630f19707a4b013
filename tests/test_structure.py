import ast
import configparser
import re
import subprocess
import sys

import pytest

from magqgis import core
from tests.support import ROOT

VOCABULARY = {
    "errors",
    "progress",
    "survey",
    "grid",
    "files",
    "memory",
    "threads",
    "survey_design",
    "paths",
    "volume",
    "choices",
}


def imports(file):
    package = file.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) + 1 - node.level] if node.level else ()
            module = ".".join([*start, *filter(None, [node.module])])
            yield from (f"{module}.{alias.name}" for alias in node.names)


def test_imports_run_one_way():
    allowed = dict.fromkeys(VOCABULARY, VOCABULARY)
    allowed.update({part: VOCABULARY | {"fields", "geodesy"} for part in ("fields", "geodesy")})
    for file in (ROOT / "magqgis/core").rglob("*.py"):
        part = file.relative_to(ROOT / "magqgis/core").parts[0].removesuffix(".py")
        for name in imports(file):
            assert not name.startswith(("qgis", "magqgis.algorithms", "matplotlib.pyplot")), file
            if part in allowed and name.startswith("magqgis.core."):
                assert name.split(".")[2] in allowed[part], f"{file} imports {name}"


def python(code, *arguments):
    done = subprocess.run(
        [sys.executable, "-c", code, *arguments], cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_loading_the_plugin_loads_no_numerics():
    pytest.importorskip("qgis.core")
    code = (
        "import sys, qgis.core; old = set(sys.modules); import magqgis.plugin; "
        "print(*set(sys.modules) - old)"
    )
    assert not {"numpy", "scipy", "pyproj", "matplotlib", "osgeo"} & set(python(code).split())


def test_the_documented_example_needs_neither_qgis_nor_gdal(tmp_path):
    core.write_lines(
        core.SyntheticWorld(core.SurveyDesign(size=2000)).survey(), tmp_path / "survey.csv"
    )
    example = re.search(
        "```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL
    )[1]
    blocked = "import os, sys; sys.modules.update(qgis=None, osgeo=None, matplotlib=None)\n"
    python(f"{blocked}import magqgis; os.chdir(sys.argv[1])\n{example}", tmp_path)
    assert core.read_standard_grid(tmp_path / "anomaly.grd").mesh.step_east == 50


def test_every_public_name_resolves():
    assert all(callable(getattr(core, name)) for name in dir(core))


def test_the_two_version_numbers_agree():
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    assert f'version = "{metadata["general"]["version"]}"' in (ROOT / "pyproject.toml").read_text()
