import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import chargesheet
from chargesheet import silicon
from devices import assert_close, assert_within, capacitor

DOPINGS = np.array([1e14, 1e15, 1e16, 1e17, 1e18]) * 1e6


def test_resistivity_against_the_standard_curves():
    """The empirical fits of Thurber et al. (1980), for phosphorus and boron, in Ω cm."""
    assert_close(silicon.resistivity(donors=DOPINGS) * 100, [44.2, 4.62, 0.537, 0.0854, 0.0236], 0.09)
    assert_close(silicon.resistivity(acceptors=DOPINGS) * 100, [134.7, 13.7, 1.486, 0.2066, 0.0437], 0.09)


def test_values_at_room_temperature():
    """PVEducation's table of general properties, and the mobilities in Solid State Electronic Devices."""
    assert_within(silicon.band_gap(), 1.1242, 1e-3)
    assert_close(silicon.intrinsic_density([300, 298.15]), [1e16, 8.6e15], 0.01)
    assert_close([silicon.mobility("electrons"), silicon.mobility("holes")], [0.135, 0.048], 0.04)


def test_intrinsic_density_against_the_usual_empirical_law():
    kelvin = np.linspace(220, 340, 7)
    ratio = silicon.intrinsic_density(kelvin) / (5.29e25 * (kelvin / 300) ** 2.54 * np.exp(-6726 / kelvin))
    assert_close(ratio[kelvin >= 300], 1, 0.04)
    assert_close(ratio, 1, 0.11)  # T^1.5 leaves out that the effective masses fall in the cold


def test_mobility_of_pure_silicon_against_the_lattice_laws():
    kelvin = np.array([250, 300, 400])
    # Arora's fit is to doped samples, and is lowest in the cold.
    assert_close(silicon.mobility("electrons", 0, kelvin), 1.43e5 * kelvin**-2.42, 0.11)
    assert_close(silicon.mobility("holes", 0, kelvin), 1.35e4 * kelvin**-2.2, 0.09)
    assert_close([silicon.diffusivity("electrons"), silicon.diffusivity("holes")], [36e-4, 12e-4], 0.05)


@given(st.floats(0, 1e25), st.floats(0, 1e25), st.floats(200, 500))
def test_neutrality_and_mass_action(acceptors, donors, kelvin):
    n, p = silicon.carrier_densities(acceptors=acceptors, donors=donors, temperature=kelvin)
    assert abs(n - p - (donors - acceptors)) <= 1e-12 * (n + p)
    assert_close(n * p, silicon.intrinsic_density(kelvin) ** 2, 1e-12)


def test_compensation_removes_carriers_and_adds_scattering():
    compensated, plain = ({"donors": 1e22 + both, "acceptors": both} for both in (1e23, 0.0))
    assert_close(silicon.fermi_level(**compensated), silicon.fermi_level(**plain), 1e-12)
    ratio = silicon.sheet_resistance(1e-6, **compensated) * 1e-6 / silicon.resistivity(**plain)
    assert_close(ratio, silicon.mobility("electrons", 1e22) / silicon.mobility("electrons", 2.1e23), 1e-9)
    assert_close(silicon.fermi_level(acceptors=1e23, temperature=300.15), -capacitor().info().phi_f, 1e-12)


@pytest.mark.parametrize("donors", [0.0, 1e22])
def test_gradients(donors):
    def ohms(kelvin, donors):
        return silicon.resistivity(donors=donors, temperature=kelvin)

    by_heat, by_doping = jax.jit(jax.grad(ohms, (0, 1)))(300.0, donors)
    assert_close(by_heat, (ohms(300.001, donors) - ohms(299.999, donors)) / 0.002, 1e-6)
    assert by_doping < 0


def test_integers_as_large_as_a_doping():
    assert_close(silicon.resistivity(donors=[10**22]), silicon.resistivity(donors=1e22), 1e-15)


def test_bad_arguments():
    for call, word in [
        (lambda: silicon.mobility("n"), "electrons"),
        (lambda: silicon.resistivity(donors=-1), "donors"),
        (lambda: silicon.band_gap(-40), "4 to 500 K"),
        (lambda: silicon.sheet_resistance("1 um"), "thickness"),
    ]:
        with pytest.raises(chargesheet.InputError, match=word):
            call()
