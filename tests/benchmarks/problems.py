"""The field's published problems and the workloads, as command lines, and how their tables are checked."""

import json

from ..support import SHARED
from ..support.shared import WORKLOADS, check_table
from . import large
from .measure import time_process

FRONTIER = SHARED / "frontier"
# The goals' seconds hold on a machine on which release 6931fb0 takes this long for xbox2l2m.
_RELEASE_SECONDS = 62


def scale_of(settings):
    """How much slower this machine is than that of the goals."""
    if not settings.scale:
        settings.scale = 1
        if settings.release:
            line = *arguments_of("xbox2l2m"), "--workers", 2, "-o", settings.scratch / "table.m"
            timing = time_process(settings.release, *line)
            settings.scale = timing.seconds / _RELEASE_SECONDS
            print(f"\nThe release takes {timing} for xbox2l2m, so times are scaled by {settings.scale:.2f}.")
    return settings.scale


def description_of(name):
    return json.loads((FRONTIER / "problems.json").read_text()).get(name, {"set": {}})


def folder_of(name):
    return FRONTIER / name if (FRONTIER / name).is_dir() else WORKLOADS / name


def arguments_of(name, targets=None):
    folder, description = folder_of(name), description_of(name)
    line = ["reduce", folder, "--targets", targets or folder / "targets"]
    line += ["--preferred", folder / "preferred"] * (folder / "preferred").exists()
    line += ["--prime", description.get("prime")] * ("prime" in description)
    return line + [f"--set={variable}={value}" for variable, value in description["set"].items()]


def check(name, table):
    if name in large.PUBLIC_SECONDS:
        large.check(name, table)
    else:
        masters = description_of(name).get("masters")
        check_table(table, folder_of(name) / "expected.json.gz", *["--masters", masters] * bool(masters))


def summary_of(timing, table):
    return timing.output.partition(f"{table}: ")[2].splitlines()[0]
