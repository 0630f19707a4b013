"""A 3D model for ParaView, as a structured grid in VTK's legacy binary format."""

from __future__ import annotations

import numpy as np

from ...errors import FileError
from ...files import FilePath, whole_file
from ...geodesy import projection
from ...progress import LOG_ONLY, Progress
from ...volume import Volume


def write_vtk(volume: Volume, path: FilePath, *, progress: Progress = LOG_ONLY) -> None:
    """Cells with `magnetization` or `susceptibility`, at x, y and z in the CRS's unit."""
    if not str(path).lower().endswith(".vtk"):
        raise FileError(str(path), "ParaView knows this format by its name. End that in .vtk.")
    own = volume.cropped()
    name, unit = ("susceptibility", "SI") if own.metadata.unit == "SI" else ("magnetization", "A/m")
    mesh, padded = own.mesh, np.pad(own.surfaces(), ((0, 0), (1, 1), (1, 1)), mode="edge")
    # VTK wants the layers from the bottom up, so that the cells are not inside out.
    z = (padded[:, 1:, 1:] + padded[:, :-1, 1:] + padded[:, 1:, :-1] + padded[:, :-1, :-1])[
        ::-1
    ] / 4
    x = mesh.west + mesh.step_east * (np.arange(mesh.columns + 1) - 0.5)
    y = mesh.south + mesh.step_north * (np.arange(mesh.rows + 1)[:, None] - 0.5)
    z /= projection.describe(own.crs).metres_per_unit
    with whole_file(path) as draft, draft.open("wb") as file:
        file.write(
            f"# vtk DataFile Version 3.0\n{name.capitalize()} in {unit}\nBINARY\n"
            "DATASET STRUCTURED_GRID\n"
            f"DIMENSIONS {z.shape[2]} {z.shape[1]} {z.shape[0]}\nPOINTS {z.size} double\n".encode()
        )
        for index, surface in enumerate(z):
            progress.update(index / len(z))
            corners = np.stack(np.broadcast_arrays(x, y, surface), axis=-1)
            file.write(corners.astype(">f8").tobytes())
        file.write(
            f"\nCELL_DATA {own.values.size}\nSCALARS {name} float 1\n"
            "LOOKUP_TABLE default\n".encode()
        )
        file.write(own.values[::-1].astype(">f4").tobytes() + b"\n")
