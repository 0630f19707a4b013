"""Convolves a stack of levels with a kernel, by zero-padded FFTs in single precision."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from scipy import fft

from ..memory import require_memory
from ..progress import Progress
from ..threads import chunks, in_parallel

# Of the differences of field and source indices: one level, a column of rows and a row of columns.
NodeKernel = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
# Complex numbers in a block of columns, few enough to stay in the processor's cache.
_BLOCK = 150_000
# The spline's prefilter spreads the kernel's cut edge by a factor of 0.27 per node.
_SPARE_NODES = 4
_FEWEST_COLUMNS = 8  # in a block, so that the cost of each call stays small
_KERNEL_BLOCK = _BLOCK // 4  # nodes at once; the kernel needs several arrays of this size
_BYTES_PER_NODE = 9.0  # of the padded stack, for the estimate of memory


def cubic_prefilter(phases: np.ndarray) -> np.ndarray:
    """The gain that turns samples into the coefficients of a cubic B-spline, by radians a node."""
    return np.asarray(3 / (2 + np.cos(phases)))


class Convolution:
    """From sources to fields, both indexed ``[level, row, column]``.

    Along rows and columns the result is not the field itself, but the coefficients of its cubic
    B-spline. A `support` is the differences of rows and of columns beyond which the kernel is 0.
    """

    def __init__(
        self,
        kernel: NodeKernel,
        source_shape: Sequence[int],
        field_shape: Sequence[int],
        progress: Progress,
        *,
        support: Sequence[range] | None = None,
        prefilter: Callable[[np.ndarray], np.ndarray] = cubic_prefilter,
    ) -> None:
        self.source_shape, self.field_shape = tuple(source_shape), tuple(field_shape)
        self._progress = progress.held()
        self._padded = levels, rows, columns = padded_shape(source_shape, field_shape, support)
        require_memory(
            _BYTES_PER_NODE * float(levels) * rows * columns,
            f"A model of {source_shape[2]:,} x {source_shape[1]:,} sources on {levels:,} levels",
            "Choose a coarser lattice or a smaller area, and check the altitudes for stray values.",
        )
        self._blocks = chunks(columns // 2 + 1, max(_FEWEST_COLUMNS, _BLOCK // (levels * rows)))
        up, north, east = map(_differences, self._padded, source_shape, field_shape)
        if support:
            north, east = (np.array(each, np.float32) for each in support)
        at_rows, at_columns = north.astype(int)[:, None] % rows, east.astype(int) % columns
        plane_shapes = [(rows, block.stop - block.start) for block in self._blocks]
        self._spectra = [np.empty((levels, *shape), np.complex64) for shape in plane_shapes]
        # Kept, since fresh memory for each application costs as much as a transform.
        self._room = np.empty(
            (*np.maximum(source_shape, field_shape)[:2], columns // 2 + 1), np.complex64
        )
        phases = 2 * np.pi * fft.fftfreq(rows), 2 * np.pi * fft.rfftfreq(columns)
        gains = np.outer(*(prefilter(each).astype(np.float32) for each in phases))

        def transform_level(level: int) -> None:
            plane = np.zeros((rows, columns), np.float32)
            for part in chunks(len(north), _KERNEL_BLOCK // len(east)):
                places = (at_rows[part], at_columns) if support else part
                plane[places] = kernel(up[level], north[part, None], east)
            spectrum = fft.rfft2(plane)
            spectrum *= gains
            for block, stored in zip(self._blocks, self._spectra):
                stored[level] = spectrum[:, block]

        def transform_block(stored: np.ndarray) -> None:
            stored[:] = fft.fft(stored, axis=0)

        in_parallel(transform_level, range(levels), progress)
        in_parallel(transform_block, self._spectra, self._progress)

    def forward(self, sources: np.ndarray) -> np.ndarray:
        return self._apply(sources, self.field_shape, is_transposed=False)

    def transpose(self, fields: np.ndarray) -> np.ndarray:
        return self._apply(fields, self.source_shape, is_transposed=True)

    def _apply(self, cube: np.ndarray, shape: tuple[int, ...], is_transposed: bool) -> np.ndarray:
        """One axis at a time, so that rows of nothing but padding are never transformed."""
        levels, rows, columns = self._padded
        given = self._room[: cube.shape[0], : cube.shape[1]]
        wanted = self._room[: shape[0], : shape[1]]
        result = np.empty(shape, np.float32)

        def along_rows(level: int) -> None:
            given[level] = fft.rfft(cube[level], columns)

        def convolve(index: int) -> None:
            block, kernel = self._blocks[index], self._spectra[index]
            spectrum = fft.fft(fft.fft(given[:, :, block], rows, axis=1), levels, axis=0)
            spectrum *= kernel.conj() if is_transposed else kernel
            spectrum = fft.ifft(spectrum, axis=0, overwrite_x=True)[: shape[0]]
            wanted[:, :, block] = fft.ifft(spectrum, axis=1, overwrite_x=True)[:, : shape[1]]

        def back_along_rows(level: int) -> None:
            result[level] = fft.irfft(wanted[level], columns)[:, : shape[2]]

        in_parallel(along_rows, range(len(cube)), self._progress)
        in_parallel(convolve, range(len(self._blocks)), self._progress)
        in_parallel(back_along_rows, range(len(result)), self._progress)
        return result


def padded_shape(
    source_shape: Sequence[int], field_shape: Sequence[int], support: Sequence[range] | None = None
) -> tuple[int, int, int]:
    """So large that no source reaches a field the wrong way round a cyclic axis."""
    levels, rows, columns = (int(a + b - 1) for a, b in zip(source_shape, field_shape))
    rows, columns = rows + 2 * _SPARE_NODES, columns + 2 * _SPARE_NODES
    if support:
        rows, columns = (
            max(sources + max(own[-1], 0), fields - min(own[0], 0), len(own))
            for sources, fields, own in zip(source_shape[1:], field_shape[1:], support)
        )
    return fft.next_fast_len(levels), fft.next_fast_len(rows), fft.next_fast_len(columns, True)


def convolution_bytes(source_shape: Sequence[int], field_shape: Sequence[int]) -> float:
    """The kernel's spectrum, and the arrays of one application."""
    return _BYTES_PER_NODE * float(np.prod(np.add(source_shape, field_shape), dtype=float))


def _differences(padded: int, sources: int, fields: int) -> np.ndarray:
    """The difference of indices that each place of a cyclic axis stands for."""
    places = np.arange(padded, dtype=np.float32)
    return np.where(places < fields + (padded - sources - fields + 1) // 2, places, places - padded)
