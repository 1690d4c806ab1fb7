"""Runs in a Python that has pySecDec: evaluates the integral of task.json, and writes result.json."""

import json
import subprocess
from fractions import Fraction
from pathlib import Path

import pySecDec
from pySecDec.integral_interface import DistevalLibrary

if __name__ == "__main__":
    task = json.loads(Path("task.json").read_text())
    integral = pySecDec.LoopIntegralFromPropagators(**task["integral"])
    pySecDec.loop_package("case", integral, [task["through"]], real_parameters=list(task["values"]), processes=2)
    subprocess.run(["make", "-j2", "-C", "case", "disteval", "CXXFLAGS=-march=native"], check=True)
    library = DistevalLibrary("case/disteval/case.json", verbose=False)
    point = {name: float(Fraction(value)) for name, value in task["values"].items()}
    (series,) = library(parameters=point, epsrel=task["error"], epsabs=1e-20, format="json")["sums"].values()
    Path("result.json").write_text(json.dumps({order: [x.real, x.imag] for (order,), (x, _) in series.items()}))
