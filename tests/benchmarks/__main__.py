import argparse
import compileall
import platform
import sys
import tempfile
from pathlib import Path

import flintibp

from . import (
    calculus,
    exact,
    expansion,
    frontier,
    kernel,
    large,
    matrices,
    points,
    release,
    scaling,
    sweep,
    thresholds,
    variables,
    workloads,
)
from .report import Report

SECTIONS = {
    "workloads": workloads.run,
    "matrices": matrices.run,
    "kernel": kernel.run,
    "scaling": scaling.run,
    "large": large.run,
    "release": release.run,
    "frontier": frontier.run,
    "stopping": frontier.run_stopping,
    "sweep": sweep.run,
    "variables": variables.run,
    "cluster": variables.run_on_a_cluster,
    "points": points.run,
    "expansion": expansion.run,
    "exact": exact.run,
    "calculus": calculus.run,
    "thresholds": thresholds.run,
}


def processor():
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    return next((line.partition(":")[2].strip() for line in lines if "model name" in line), platform.machine())


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks")
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)}; by default all but the last two")
    parser.add_argument("--ratracer", type=Path, help="the path of its binary")
    parser.add_argument("--release", type=Path, help="the command of release 6931fb0, to compare and scale goals with")
    parser.add_argument("--scale", type=float, help="the factor for the goals, in place of timing the release")
    parser.add_argument("--only", nargs="+", metavar="WORKLOAD", help="leave out the other workloads")
    parser.add_argument("--repeats", type=int, default=5, help="the median counts")
    parser.add_argument("--chart", type=Path, help="draw the workloads into this image")
    settings = parser.parse_args()
    if unknown := set(settings.sections) - set(SECTIONS):
        parser.error(f"unknown section {min(unknown)}")
    # As pip does on installing, so that no timed run compiles the package.
    compileall.compile_dir(Path(flintibp.__file__).parent, quiet=1)
    print(f"{processor()}, Python {platform.python_version()}, two workers")
    report = Report()
    with tempfile.TemporaryDirectory() as scratch:
        settings.scratch = Path(scratch)
        for name in settings.sections or list(SECTIONS)[:-2]:
            SECTIONS[name](settings, report)
    return report.finish()


if __name__ == "__main__":
    sys.exit(main())
