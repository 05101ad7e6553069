import subprocess
import sys

import pytest

import fuzzing


@pytest.mark.slow
@pytest.mark.parametrize("parser", fuzzing.PARSERS)
def test_damaged_input_gives_a_result_or_a_clear_error(parser):
    done = subprocess.run([sys.executable, fuzzing.__file__, parser], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    assert not done.stdout.startswith("0 read")
