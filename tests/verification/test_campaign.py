import pytest

from campaign import FAMILY, faults_of

pytestmark = [pytest.mark.ngspice, pytest.mark.vacask]


@pytest.mark.parametrize("seed", range(0, 30 * FAMILY, FAMILY))
@pytest.mark.slow
def test_a_slice_of_the_campaign(seed):
    assert faults_of(seed) == []
