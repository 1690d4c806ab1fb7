import argparse
import compileall
import platform
import sys
import tempfile
from pathlib import Path

import flintibp

from . import (
    calculus,
    cluster,
    cluster_model,
    exact,
    expansion,
    kernel,
    matrices,
    numbers,
    points,
    reductions,
    scaling,
    sweep,
    thresholds,
    values,
    variables,
    workloads,
)
from .report import Report

# The first two are the default.
SECTIONS = {
    "reductions": reductions.run,
    "matrices": matrices.run,
    "numbers": numbers.run,
    "research": reductions.run_research,
    "variables": variables.run,
    "sparse": variables.run_sparse,
    "powers": reductions.run_high_powers,
    "points": points.run,
    "expansion": expansion.run,
    "calculus": calculus.run,
    "values": values.run,
    "scan": values.run_scan,
    "cluster": cluster.run,
    "cluster-memory": cluster.run_memory,
    "cluster-model": cluster_model.run,
    "stopping": reductions.run_stopping,
    "sweep": sweep.run,
    "ratracer": workloads.run,
    "kernel": kernel.run,
    "scaling": scaling.run,
    "exact": exact.run,
    "thresholds": thresholds.run,
}


def processor():
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    return next((line.partition(":")[2].strip() for line in lines if "model name" in line), platform.machine())


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks")
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)}; by default the first two")
    parser.add_argument("--ratracer", type=Path, help="the path of its binary")
    parser.add_argument("--sparserref", type=Path, help="the path of its binary")
    parser.add_argument("--line", type=Path, help="the path of LINE's binary")
    parser.add_argument("--pysecdec", type=Path, help="the path of a Python that has pySecDec")
    parser.add_argument("--peer-seconds", type=int, default=600, help="after which LINE or pySecDec is stopped")
    parser.add_argument("--release", type=Path, help="the flintibp command of a release, to compare with")
    parser.add_argument("--tolerance", type=float, default=1.05, help="fail if a time over the release's passes this")
    parser.add_argument("--only", nargs="+", metavar="PROBLEM", help="leave out the other problems")
    parser.add_argument("--shared", action="store_true", help="take the problems' files from ../shared")
    parser.add_argument("--repeats", type=int, default=5, help="of each short run")
    settings = parser.parse_args()
    if unknown := set(settings.sections) - set(SECTIONS):
        parser.error(f"unknown section {min(unknown)}")
    # As pip does on installing, so that no timed run compiles the package.
    compileall.compile_dir(Path(flintibp.__file__).parent, quiet=1)
    print(f"{processor()}, Python {platform.python_version()}, two workers")
    report = Report()
    with tempfile.TemporaryDirectory() as scratch:
        settings.scratch = Path(scratch)
        for name in settings.sections or list(SECTIONS)[:2]:
            SECTIONS[name](settings, report)
    return report.finish()


if __name__ == "__main__":
    sys.exit(main())
