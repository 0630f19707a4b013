from dataclasses import replace

import numpy as np
import pytest

from magqgis import core
from magqgis.core import FileError, MagqgisError
from magqgis.core.geodesy.projection import true_north
from tests.support import UTM54, shared

MESH = "4 3 2 ! cells\n1000 2000 50\n80 3*20.0\n3*10\n5 15\n"
# Depth runs fastest, then east, then north.
CELLS = [f"{north}.{east}{layer}" for north in range(3) for east in range(4) for layer in (1, 2)]


def files(folder, mesh=MESH, cells=CELLS):
    (folder / "grid.msh").write_text(mesh)
    (folder / "model.sus").write_text("\n".join(cells) + "\n")
    return folder / "model.sus"


def test_a_model_is_read_in_its_order_without_the_padding(tmp_path, log):
    cells = [*CELLS[:2], "-100", *CELLS[3:]]
    volume = core.read_ubc_model(files(tmp_path, cells=cells), crs=UTM54, progress=log.progress)
    assert volume.mesh == core.Mesh(1090, 2005, 20, 10, 3, 3)
    assert volume.boundaries.tolist() == [50, 45, 30]
    assert volume.values[:, 2, 1].tolist() == [2.21, 2.22]
    assert np.isnan(volume.values[0, 0, 0])
    assert volume.terrain[0].tolist() == [45, 50, 50]
    assert "3 columns of padding" in log.warned
    core.write_volume(volume, tmp_path / "model.tif")
    saved = core.read_volume(tmp_path / "model.tif")
    assert (saved.metadata.name, saved.metadata.unit) == ("susceptibility", "SI")
    core.plot_layers(saved, tmp_path / "layers.svg")
    assert "Susceptibility (SI)" in (tmp_path / "layers.svg").read_text()


def test_a_vector_is_read_as_its_amplitude(tmp_path):
    volume = core.read_ubc_model(files(tmp_path, cells=["0.02 -0.03 0.06"] * 24))
    assert volume.values == pytest.approx(0.07)


@pytest.mark.parametrize(
    ("mesh", "cells", "message"),
    [
        (MESH, CELLS[:-1], "23 cells, and its mesh 24"),
        (MESH, [*CELLS[:5], "0,5", *CELLS[6:]], r"6: it has 2 values"),
        (MESH, [*CELLS[:5], "none?", *CELLS[6:]], r"6: .none\?. is no number"),
        (MESH, ["-100"] * 24, "all its cells are air"),
        (MESH.replace("3*10", "2*10"), CELLS, "need 9 positive widths, and it has 8"),
        (MESH.replace("3*10", "ten"), CELLS, "is no number of a UBC mesh"),
        (MESH.replace("3*10", "1 2 3"), CELLS, "no two cells"),
        ("1 2\n", CELLS, "starts with three counts"),
    ],
)
def test_damage_is_told(tmp_path, mesh, cells, message):
    with pytest.raises(FileError, match=message):
        core.read_ubc_model(files(tmp_path, mesh, cells))


def hanging(terrain, values):
    mesh, shown = core.Mesh(7.5e5, 8e6, 100, 50, 3, 2), np.ones((2, 3), bool)
    window, metadata = np.s_[0:2, 0:3], core.GridMetadata("magnetization", "A/m")
    boundaries = np.array([0.0, 20, 60])
    return core.Volume(values, mesh, UTM54, terrain, boundaries, False, window, shown, metadata)


def test_a_model_under_flat_ground_is_written_cell_for_cell(tmp_path):
    values = np.arange(12.0).reshape(2, 2, 3)
    core.write_ubc_model(hanging(np.full((2, 3), 7.0), values), tmp_path / "a.msh", intensity=5e4)
    rows = ["3 2 2", "749950 7999975 7", "3*100", "2*50", "1*20 1*40"]
    assert (tmp_path / "a.msh").read_text().splitlines() == rows
    written = np.loadtxt(tmp_path / "a.sus") * 39.789
    assert written == pytest.approx([0, 6, 1, 7, 2, 8, 3, 9, 4, 10, 5, 11], rel=1e-4)
    with pytest.raises(MagqgisError, match="intensity"):
        core.write_ubc_model(hanging(np.zeros((2, 3)), values), tmp_path / "b.msh")
    assert sorted(each.name for each in tmp_path.iterdir()) == ["a.msh", "a.sus"]


def test_hanging_layers_keep_their_moment_and_the_air_is_marked(tmp_path):
    terrain = np.array([[0.0, 20, 40], [100, 60, 0]])
    volume = hanging(terrain, np.random.default_rng(0).uniform(1, 2, (2, 2, 3)))
    core.write_ubc_model(volume, tmp_path / "a.mod", intensity=4e4 * np.pi)
    flat = core.read_ubc_model(tmp_path / "a.mod", crs=UTM54)
    assert flat.terrain == pytest.approx(terrain)
    ours, theirs = (
        np.nansum(each.values * -np.diff(each.surfaces(), axis=0), axis=0)
        for each in (volume, flat)
    )
    assert 100 * theirs == pytest.approx(ours, rel=1e-5)


def test_a_vector_is_written_along_the_mesh_and_downward(tmp_path):
    volume = hanging(np.zeros((2, 3)), np.ones((2, 2, 3)))
    parts = [replace(volume, values=each * volume.values) for each in (0, 100, -50)]
    core.write_ubc_model(parts, tmp_path / "a.msh", intensity=4e4 * np.pi)
    turn = np.radians(true_north(7.5e5, 8e6, UTM54))
    assert turn < -0.1
    expected = [np.sin(turn), np.cos(turn), 0.5]
    assert np.loadtxt(tmp_path / "a.fld")[0] == pytest.approx(expected, abs=1e-3)


def test_the_raglan_model():
    volume = core.read_ubc_model(shared("data/raglan/maginv3d.sus"))
    assert volume.mesh == core.Mesh(550, 39_050, 100, 100, 40, 40)
    assert (volume.boundaries[-1], volume.values.max()) == (-1000, 0.31418)
