"""Runs Ratracer on a workload, and turns its output into a table that can be checked."""

import gzip
import re
import subprocess
import sys

from ..support.shared import WORKLOADS
from .measure import time_process

_INTEGRAL = re.compile(r"\w+\[[-\d,]+\]")
_SCANS = ("--factor-scan", "--shift-scan")


class Ratracer:
    def __init__(self, binary, name, scratch):
        self._binary, self._folder, self._scratch = binary.resolve(), WORKLOADS / name, scratch / f"ratracer-{name}"
        inputs = self._folder / "selected.kira.gz", self._folder / "targets"
        subprocess.run([sys.executable, WORKLOADS / "for_ratracer.py", *inputs, self._scratch], check=True)
        # Without the scans, ttbar takes many times as long.
        self.option_sets = [_SCANS] if name == "ttbar" else [(), _SCANS]

    def run(self, options):
        steps = ["load-equations", self._scratch / "equations", "solve-equations", "choose-equation-outputs"]
        steps += ["keep-outputs", self._scratch / "outputs", "drop-equations", "optimize", "finalize", "reconstruct"]
        steps += ["--threads=2", "--inmem", *options, f"--to={self._scratch}/result"]
        # It leaves a log in the working directory.
        return time_process(self._binary, *steps, directory=self._scratch)

    def write_table(self, path):
        """Of the last run."""
        original = gzip.decompress((self._folder / "selected.kira.gz").read_bytes()).decode()
        name_of = dict(zip(*map(_INTEGRAL.findall, [(self._scratch / "equations").read_text(), original])))
        rules = {target: ["0"] for target in (self._folder / "targets").read_text().split()}
        for item in (self._scratch / "result").read_text().split(";")[:-1]:
            head, coefficient = item.split("=")
            target, master = (name_of[alias] for alias in _INTEGRAL.findall(head))
            rules[target].append(f"{master}*({coefficient})")
            rules.pop(master, None)
        path.write_text("{" + ",".join(f"{target}->{'+'.join(terms)}" for target, terms in rules.items()) + "}")


def samples_of(timing):
    return int(re.findall(r"(\d+) probes in total", timing.output)[-1])
