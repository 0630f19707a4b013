"""Reference fields by direct sums, which share no code with the product."""

import numpy as np

from magqgis.core import Grid, GridMetadata, Mesh


def unit(inclination, declination):
    dip, azimuth = np.radians([inclination, declination])
    return np.array([np.cos(dip) * np.sin(azimuth), np.cos(dip) * np.cos(azimuth), -np.sin(dip)])


def dipole_field(points, places, moments):
    """East, north and up in nT, as an (n, 3) array."""
    field = np.zeros(points.shape)
    for place, moment in zip(places, moments):
        offset = points - place
        distance = np.linalg.norm(offset, axis=1, keepdims=True)
        field += (
            100 * (3 * (offset @ moment)[:, None] * offset / distance**2 - moment) / distance**3
        )
    return field


def block_dipoles(sides, order=6):
    """Gauss's points and weights in a block about the origin. A side of 0 is left out."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    axes = [(nodes * side / 2, weights * side / 2) if side else ([0.0], [1.0]) for side in sides]
    places, shares = (np.stack(np.meshgrid(*each), -1).reshape(-1, 3) for each in zip(*axes))
    return places, shares.prod(axis=1)


class Hills:
    """A draped survey of `size` metres over dipoles, on the central meridian of UTM zone 54.

    Everything scales with the size. Lines are a twentieth of it apart, and ties a quarter.
    """

    def __init__(self, size=4000.0, inclination=50, declination=-8, magnetization=None, spread=0.7):
        self.size, self.corner = size, np.array([500_000 - size / 2, 4e6])
        self.field = unit(inclination, declination)
        self.magnetization = unit(*magnetization) if magnetization else self.field
        random = np.random.default_rng(2)
        count = round(25 * spread**2)
        x, y = (self.corner + size * (0.5 + spread * random.uniform(-0.5, 0.5, (count, 2)))).T
        depth = size * random.uniform(0.06, 0.13, count)
        self.places = np.column_stack([x, y, self.ground(x, y) - depth])
        self.moments = random.uniform(1, 3, count) * (depth + 0.04 * size) ** 3

    def ground(self, x, y):
        east, north = (x - self.corner[0]) / self.size, (y - self.corner[1]) / self.size
        return 0.03 * self.size * (np.sin(5 * east + 1) + np.cos(4 * north - 2 * east))

    def anomaly(self, x, y, z, at_pole=False):
        points = np.stack(np.broadcast_arrays(x, y, z), -1)
        field, along = (unit(90, 0),) * 2 if at_pole else (self.field, self.magnetization)
        vectors = dipole_field(points.reshape(-1, 3), self.places, np.outer(self.moments, along))
        return (vectors @ field).reshape(points.shape[:-1])

    def flight(self):
        """x, y and z of the lines and then the ties, and each point's line number."""
        steps = np.linspace(0, 1, 161)
        along, across = np.meshgrid(steps, [*np.linspace(0, 1, 21), 0.13, 0.37, 0.62, 0.88])
        line = np.arange(len(along))[:, None] + 0 * along.astype(int)
        across = across + 0.002 * np.sin(9 * along + line)
        x, y = np.where(line > 20, [across, along], [along, across]) * self.size
        x, y = x + self.corner[0], y + self.corner[1]
        z = self.ground(x, y) + self.size * (0.04 + 0.008 * np.sin(7 * along + 2.1 * line))
        return x.ravel(), y.ravel(), z.ravel(), line.ravel()

    def is_inner(self, x, y):
        middle = self.corner + self.size / 2
        return np.maximum(abs(x - middle[0]), abs(y - middle[1])) <= 0.4 * self.size


class Range:
    """A grid of 100 m cells, draped over rough terrain. Places are in metres from its corner."""

    def __init__(self, count=40, field=(50, -8), clearance=100.0, step=100.0):
        self.field, self.angles = unit(*field), field
        self.mesh = Mesh(5e5, 4e6, step, step, count, count)
        self.x, self.y = np.meshgrid(*[step * np.arange(count)] * 2)
        self.z = self.ground(self.x, self.y) + clearance
        self.points = np.column_stack([self.x.ravel(), self.y.ravel(), self.z.ravel()])
        axis = np.arange(-1985.0, step * count + 2000, 30)
        mesh = Mesh(5e5 + axis[0], 4e6 + axis[0], 30, 30, len(axis), len(axis))
        self.terrain = Grid(self.ground(*np.meshgrid(axis, axis)), mesh, "EPSG:32654")

    def ground(self, x, y):
        rough = 50 * np.sin(x / 260 + y / 330) + 20 * np.cos(y / 170 - x / 410)
        return 500 + 130 * np.sin(x / 700 + 1) * np.cos(y / 900) + rough

    def anomaly(self, places, moments, along=None, points=None):
        vectors = np.outer(moments, self.field if along is None else unit(*along))
        field = dipole_field(self.points if points is None else points, places, vectors)
        return (field @ self.field).reshape(self.x.shape)

    def block(self, x, y, depth, sides, magnetization=2.0):
        """The anomaly of a block whose centre is `depth` under the ground, and that centre."""
        centre = np.array([x, y, self.ground(x, y) - depth])
        places, volumes = block_dipoles(sides, 7)
        return self.anomaly(places + centre, magnetization * volumes), centre

    def grid(self, values, noise=1.0):
        noisy = values + np.random.default_rng(0).normal(0, noise, values.shape)
        metadata = GridMetadata("anomaly", "nT", None, *self.angles)
        return Grid(noisy, self.mesh, "EPSG:32654", self.z, metadata)
