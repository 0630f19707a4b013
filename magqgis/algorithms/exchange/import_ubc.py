"""importubc"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ... import core
from ..support import parameters as build
from ..support.base import Algorithm

if TYPE_CHECKING:
    from ..support.job import Job


class ImportUbc(Algorithm):
    """Reads a 3D model of susceptibility in the format of UBC-GIF and SimPEG.

    The result has a band for each layer, in SI. Draw it with plotsection and plotlayers, or give it
    to image3d as the model to continue from. A vector model is read as its amplitude. The padding
    cells at the mesh's sides are left out.
    """

    title = "Import UBC model"
    keywords = ("mag3d", "simpeg", "voxel", "mesh", "susceptibility", "3d", "read")

    def inputs(self) -> list[build.Parameter]:
        return [
            build.input_file("Model file", "Such as maginv3d.sus, with one cell in each row."),
            build.optional_file("MESH_FILE", "Mesh file", "Empty: the .msh file beside the model."),
            build.crs("CRS of the mesh", "Empty: a local grid, since the files hold no CRS."),
            *build.output_grid(label="Model"),
        ]

    def execute(self, job: Job) -> None:
        volume = core.read_ubc_model(job.value("INPUT"), **job.options(), progress=job.progress)
        job.check_mesh(volume.mesh, volume.crs)
        job.write_volume(volume)
