import pytest

from campaign import FAMILY, faults_of

pytestmark = [pytest.mark.ngspice, pytest.mark.vacask]


WIDE_GAP_WITH_A_STEP_AND_A_LIFETIME = 195
SEEDS = [family * FAMILY + (FAMILY - 1) * (family % 7 == 0) for family in range(30)]


@pytest.mark.parametrize("seed", [*SEEDS, WIDE_GAP_WITH_A_STEP_AND_A_LIFETIME])
@pytest.mark.slow
def test_a_slice_of_the_campaign(seed):
    assert faults_of(seed) == []


@pytest.mark.slow
def test_a_saturating_channel_between_large_resistances_converges_in_the_verilog_a():
    assert not [fault for fault in faults_of(114) if "Verilog-A" in fault]
