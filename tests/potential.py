"""Reference fields by direct sums, which share no code with the product."""

import numpy as np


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
