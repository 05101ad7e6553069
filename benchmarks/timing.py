import resource
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent
TEXTBOOK = ROOT / "yaml_specs" / "textbook_nmos_cap.yaml"
_METER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
"""


def best_in_turns(seconds_of, contestants, repeats):
    """The least time of each. They take turns, so that a busy moment hits all alike."""
    rounds = [[seconds_of(contestant) for contestant in contestants] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def cpu_seconds(work, repeats=3):
    return cpu_seconds_in_turns([work], repeats)[0]


def cpu_seconds_once(work):
    """Counting all threads and child processes."""

    def clock():
        usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
        return sum(usage.ru_utime + usage.ru_stime for usage in usages)

    start = clock()
    work()
    return clock() - start


def cpu_seconds_in_turns(works, repeats):
    """The best run of each after a warm-up."""
    for work in works:
        work()
    return best_in_turns(cpu_seconds_once, works, repeats)


def process(*words):
    """CPU seconds and peak megabytes of a whole process, with those that it starts."""
    # A child inherits its parent's peak, so a small process stands between.
    report = subprocess.run(
        [sys.executable, "-c", _METER, *map(str, words)], capture_output=True, text=True, check=True
    )
    seconds, peak = map(float, report.stdout.split())
    return seconds, peak / (1e6 if sys.platform == "darwin" else 1e3)


def command(*arguments):
    return process(sys.executable, "-m", "chargesheet", *arguments)
