"""A self-consistent Schrödinger–Poisson solver, and exact Fermi–Dirac statistics, for (100) silicon.

It shares no code with the model. Potentials are in kT/q, written for a p-type substrate; an n-type
one swaps the two carriers' valleys. The wave functions vanish at the oxide.
"""

from functools import cache

import numpy as np
from scipy import constants
from scipy.integrate import trapezoid
from scipy.interpolate import CubicSpline
from scipy.linalg import eigh_tridiagonal, solve_banded
from scipy.optimize import brentq
from scipy.special import gamma

EPSILON = 11.7 * constants.epsilon_0
# Mass across the interface, density-of-states mass along it, and degeneracy.
ELECTRONS = ((0.916, 0.19, 2), (0.19, 0.417, 4))
HOLES = ((0.29, 0.645, 1), (0.20, 0.25, 1))
# States are found in this box, and used in its first half; the density is classical beyond.
BOX = 30e-9


@cache
def _log_fermi_table(order):
    eta, root = np.linspace(-40, 120, 1601), np.linspace(0, 14, 4001)
    occupancy = np.exp(-np.logaddexp(0, root**2 - eta[:, None]))
    return CubicSpline(eta, np.log(trapezoid(2 * root ** (2 * order + 1) * occupancy, root) / gamma(order + 1)))


def fermi_integral(order, eta):
    inside = np.clip(eta, -40, 120)
    return np.exp(_log_fermi_table(order)(inside) + np.minimum(eta + 40, 0))


class Semiconductor:
    def __init__(self, kind, doping, kelvin, degenerate=True):
        self.doping, self.kt, self.phi_t = doping, constants.k * kelvin, constants.k * kelvin / constants.e
        self.majority, self.minority = (HOLES, ELECTRONS) if kind == "p" else (ELECTRONS, HOLES)
        self.integral = fermi_integral if degenerate else lambda order, eta: np.exp(eta)
        self.sheet = (lambda eta: np.logaddexp(0, eta)) if degenerate else np.exp

        def gap(kelvin):
            return (1.17 - 4.73e-4 * kelvin**2 / (kelvin + 636)) * constants.e / (constants.k * kelvin)

        # The one density of states that gives n_i = 1e10 cm⁻³ at 300 K, from mid-gap.
        self.states = 1e16 * np.exp(gap(300) / 2) * (kelvin / 300) ** 1.5
        self.gap = gap(kelvin)
        self.level = brentq(lambda eta: self.net(eta, 0.5) - doping, -self.gap / 2, 10, xtol=1e-13)
        self.phi_f = (self.level + self.gap / 2) * self.phi_t

    def net(self, eta, order, sign=-1):
        return self.states * (self.integral(order, eta) + sign * self.integral(order, -self.gap - eta))

    def classical_charge(self, x):
        """The gate's charge, from the first integral of Poisson's equation."""
        energy = self.net(self.level - x, 1.5, +1) - self.net(self.level, 1.5, +1) + self.doping * x
        return np.sign(x) * np.sqrt(2 * EPSILON * self.kt * np.abs(energy))

    def quantum_charge(self, surface_potentials):
        debye = np.sqrt(EPSILON * self.phi_t / (constants.e * self.doping))
        fine = BOX * (0.15 * np.linspace(0, 1, 320) + 0.85 * np.linspace(0, 1, 320) ** 2)
        depth = np.concatenate([fine, BOX + np.cumsum(np.geomspace(0.2e-9, max(debye / 3, 0.3e-9), 400))])
        charges = np.empty(len(surface_potentials))
        centre = np.abs(surface_potentials).argmin()
        for order in (range(centre, len(charges)), range(centre - 1, -1, -1)):
            x = np.zeros(len(depth))
            for index in order:
                x += (surface_potentials[index] - x[0]) * np.exp(-depth / 2e-9)
                x, charges[index] = self._solve(depth, len(fine), x)
        return charges

    def _solve(self, depth, boxed, x):
        """Newton's method on Poisson's equation, the levels following the local potential within a pass."""
        step = np.diff(depth)
        volume = (step[:-1] + step[1:]) / 2
        scale = constants.e / (EPSILON * self.phi_t)
        for _ in range(200):
            holes = self._density(depth, boxed, self.majority, self.level - x)
            electrons = self._density(depth, boxed, self.minority, x - self.level - self.gap)
            change = np.zeros(len(x))
            for _ in range(4):
                net, slope = (electrons(change + nudge) - holes(-change - nudge) + self.doping for nudge in (0.0, 1e-6))
                slope = (slope - net) / 1e-6
                residual = np.diff(np.diff(x + change) / step) - scale * volume * net[1:-1]
                diagonal = 1 / step[:-1] + 1 / step[1:] + scale * volume * slope[1:-1]
                bands = np.array([-1 / step[:-1], diagonal, -1 / step[1:]])
                change[1:-1] += np.clip(solve_banded((1, 1), bands, residual), -2, 2)
            x = x + change
            if np.abs(change).max() < 1e-5:
                return x, EPSILON * self.phi_t * (x[0] - x[1]) / step[0] + constants.e * self.doping * step[0] / 2
        raise AssertionError("the Schrödinger–Poisson iteration did not converge")

    def _density(self, depth, boxed, valleys, eta):
        """A carrier's density as a function of a small rise in its local Fermi level `eta`."""
        step = np.diff(depth[:boxed])
        volume = (step[:-1] + step[1:]) / 2
        near = np.searchsorted(depth, BOX / 2)
        weights = np.array([count * along * np.sqrt(across) for across, along, count in valleys])
        levels, shapes = [], []
        for (mass, _, _), weight in zip(valleys, weights / weights.sum(), strict=True):
            if eta.max() < np.log(self.doping / self.states) - 14:
                break  # too few to count
            length = constants.hbar / np.sqrt(2 * mass * constants.m_e * self.kt)
            diagonal = length**2 * (1 / step[:-1] + 1 / step[1:]) / volume - eta[1 : boxed - 1]
            beside = -(length**2) / (step[1:-1] * np.sqrt(volume[:-1] * volume[1:]))
            energies, vectors = eigh_tridiagonal(diagonal, beside)
            occupied = energies < max(energies[0], 0) + 12
            levels.append(energies[occupied])
            shapes.append(
                weight * 2 * np.sqrt(np.pi) * length * vectors[: near - 1, occupied] ** 2 / volume[: near - 1, None]
            )

        def density(rise):
            total = self.integral(0.5, eta + rise)
            total[:near] = 0
            for energies, shape in zip(levels, shapes, strict=True):
                total[1:near] += (shape * self.sheet(rise[1:near, None] - energies)).sum(axis=1)
            return self.states * total

        return density

    def curve(self, x, charge, thickness):
        """V − V_FB, and the capacitance per area, under `thickness` of SiO2."""
        c_ox = 3.9 * constants.epsilon_0 / thickness
        # Splined through asinh, since the charge is exponential at both ends.
        unit = np.sqrt(EPSILON * self.kt * self.doping)
        c_s = CubicSpline(x, np.arcsinh(charge / unit))(x, 1) * np.hypot(charge, unit) / self.phi_t
        return x * self.phi_t + charge / c_ox, 1 / (1 / c_ox + 1 / c_s)

    def quantum_sweep(self, largest_charge=0.04):
        """Potentials from accumulation to inversion, a little past an oxide field of 10 MV/cm, and the charges."""
        x = np.arange(self.level - 0.42 / self.phi_t, self.level + self.gap + 0.5 / self.phi_t, 0.7)
        charge = self.quantum_charge(x)
        kept = np.abs(charge) < 1.5 * largest_charge
        return x[kept], charge[kept]
