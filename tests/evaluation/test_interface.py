"""Results, files, the command, the options and the errors of `evaluate`."""

import json
import pickle
import re
import signal
import subprocess
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction

import mpmath
import pytest
from support import EXAMPLES
from support.commands import command_line, run
from support.values import BUBBLE, KITE, TWO_POINT, assert_agree

import flintibp
from flintibp import CheckpointError, Combination, Family, InputError, PrecisionError
from flintibp.api import evaluation
from flintibp.evaluation import plan
from flintibp.evaluation.estimates import Estimate
from flintibp.evaluation.solving.samples import Problem

POINT = {"s": 1, "ma": 0, "mb": 0}
SUNRISE = ["evaluate", EXAMPLES / "sunrise", "--targets", EXAMPLES / "sunrise" / "targets"]


@pytest.fixture(scope="module")
def bubble():
    return flintibp.evaluate(BUBBLE, ["B[1,1]", "B[1,0]"], POINT, digits=20, workers=1)


def test_conversions(bubble):
    series = bubble["B[1, 1]"]
    with mpmath.workdps(30):
        expected = 2 - mpmath.euler + 1j * mpmath.pi
        assert abs(mpmath.mpmathify(series[0]) - expected) < 1e-21
    assert abs(series.to_mpmath()[0] - expected) < 1e-21
    assert complex(series[0]) == complex(expected)
    assert (list(series), bool(series[-2]), -2 in series, len(bubble["B[1,0]"])) == ([-1, 0], False, False, 0)
    with pytest.raises(KeyError):
        series[1]
    with pytest.raises(InputError, match="pole"):
        complex(series)
    assert str(pickle.loads(pickle.dumps(bubble))) == str(bubble)


def test_a_notebook_shows_the_digits(bubble):
    assert "1.4227843350984671394+3.1415926535897932385j" in bubble._repr_html_()
    assert r"(1.0000000000000000000)\,\epsilon^{-1} + " in bubble["B[1,1]"]._repr_latex_()
    small = Estimate(Fraction(-2, 3 * 10**400), Fraction(1, 10**500), Fraction(1, 10**410), 3)
    assert (repr(small), small.latex()) == ("-6.67e-401 +- 3.4e-404", r"-6.67 \cdot 10^{-401}")


def test_files(bubble, tmp_path):
    bubble.write(tmp_path / "values.json")
    content = json.loads((tmp_path / "values.json").read_text())
    assert (content["format"], content["version"], content["values"]["s"]) == ("flintibp-values", 1, "1")
    finite = ["1.42278433509846713939", "3.14159265358979323846"]
    assert content["integrals"] == {"B[1,1]": {"-1": ["1.00000000000000000000", "0"], "0": finite}, "B[1,0]": {}}
    assert 3e-21 < float(content["errors"]["B[1,1]"]["0"]) < 1e-20
    bubble.write(tmp_path / "values.m")
    text = (tmp_path / "values.m").read_text()
    assert f"({finite[0]}``20 + ({finite[1]}``20)*I),\n B[1,0] -> 0}}" in text


def test_the_command(tmp_path):
    (tmp_path / "amplitude.m").write_text("2*sun[1,1,1,0,0]")
    first = (EXAMPLES / "sunrise" / "targets").read_text().split()[0]
    flags = "--amplitude", tmp_path / "amplitude.m", "--digits", 8, "--through", -1
    run(*SUNRISE, *flags, "-o", tmp_path / "values.json")
    integrals = json.loads((tmp_path / "values.json").read_text())["integrals"]
    assert first in integrals
    assert integrals["amplitude[1]"]["-2"] == ["3.00000000", "0"]
    assert "cannot set s" in run(*SUNRISE, "--set", "s=1", status=2).stderr


def test_an_interrupted_command_resumes(tmp_path):
    flags = "--digits", 40, "--checkpoint", tmp_path / "kept"
    with subprocess.Popen(command_line(*SUNRISE, *flags), stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "solving" in line)
        process.send_signal(signal.SIGINT)
        assert "resumes from the checkpoint" in process.stderr.read()
    assert process.returncode == 1
    done = run(*SUNRISE, *flags)
    assert re.search(r"\d\.\d{39}", done.stdout)


def test_a_checkpoint_keeps_the_samples_and_mends_damaged_ones(tmp_path, monkeypatch):
    def evaluate(**changes):
        return flintibp.evaluate(BUBBLE, ["B[1,1]"], POINT | changes, workers=1, checkpoint=tmp_path)

    monkeypatch.setattr(evaluation, "_TARGETS_OF_A_LONG_REDUCTION", 1)
    first, taken, take = evaluate(), [], Problem.__call__
    monkeypatch.setattr(Problem, "__call__", lambda problem, sample: taken.append(sample) or take(problem, sample))
    min((tmp_path / "parts").iterdir()).write_bytes(b"torn")
    assert dict(evaluate()["B[1,1]"]) == dict(first["B[1,1]"])
    assert len(taken) == 1
    assert list(tmp_path.glob("reductions/*/equations"))
    with pytest.raises(CheckpointError, match="another problem"):
        evaluate(s=2)


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_an_executor_takes_the_samples(bubble, pool):
    with pool(2) as executor:
        assert_agree(flintibp.evaluate(BUBBLE, list(bubble), POINT, digits=20, executor=executor), bubble)


def test_a_cluster_takes_the_samples_and_the_reductions(bubble, monkeypatch):
    monkeypatch.setattr(evaluation, "_TARGETS_OF_A_LONG_REDUCTION", 1)
    distributed = pytest.importorskip("distributed")
    with distributed.Client(processes=False, n_workers=2, dashboard_address=None) as client:
        assert_agree(flintibp.evaluate(BUBBLE, list(bubble), POINT, digits=20, executor=client), bubble)


def test_samples_count_against_the_memory_budget(monkeypatch):
    held, values = [], plan.Plan.values
    monkeypatch.setattr(plan.Plan, "values", lambda *x: held.append(b"1" * (100 << 20)) or values(*x))
    with pytest.raises(flintibp.LimitError, match=r"while trying samples, .* budget of 150 MB"):
        flintibp.evaluate(BUBBLE, ["B[1,1]"], POINT, workers=1, memory="150M")


def test_progress_names_the_stages():
    progress = flintibp.Progress()
    flintibp.evaluate(BUBBLE, ["B[1,1]"], POINT, workers=1, progress=progress)
    progress.close()
    assert {"seeding", "finding boundaries", "trying samples", "solving"} <= progress.seconds.keys()


def test_routes_that_disagree_give_no_value(monkeypatch):
    value = plan.OpenedLine.value
    monkeypatch.setattr(plan.OpenedLine, "value", lambda *x: value(*x) * (1 + x[1].route * 2.0**-30))
    with pytest.raises(PrecisionError, match=r"agree in only [5-7] of 16 digits of the coefficient of eps\^-?\d in B"):
        flintibp.evaluate(BUBBLE, ["B[1,1]"], POINT, workers=1)


def line_family(*lines, **keywords):
    return Family("B", ["k"], lines, **TWO_POINT, **keywords)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"family": line_family("k", "k+p", cuts=[1, 2]), "values": {"s": 1}}, r"cut propagators \(1, 2\)"),
        ({"family": line_family(("k", 1), "k.p"), "values": {"s": 1}}, "propagator 2 of B is a linear propagator"),
        ({"family": line_family("k", "k+p", symbolic_powers={1: "b"}), "values": {"s": 1}}, "symbolic powers"),
        (
            {
                "family": KITE.replace(propagators=["k", "l", "k+p", "l+p", "k^2+k.l"]),
                "targets": ["K[1,1,1,1,1]"],
                "values": {"s": 1},
            },
            "not the square",
        ),
        ({"values": {"s": 1}}, "give a value for ma, mb"),
        ({"values": POINT | {"t": 1}}, "cannot set t"),
        ({"values": POINT | {"s": 0.1}}, "exact number"),
        ({"values": POINT | {"s": "1+I"}}, r"p\*p is complex"),
        ({"values": POINT | {"ma": "1+I"}}, "positive imaginary part"),
        ({"values": POINT | {"d": 4}}, r"B\[1,1\] has a pole at d = 4"),
        ({"values": POINT | {"d": 3, "eps": 0}}, "one real value"),
        ({"values": POINT | {"d": 3}, "through": 1}, "gives no series"),
        ({"targets": [Combination("A", {"B[1,1]": "1/(s-1)"})]}, r"coefficient of B\[1,1\] in A has a pole"),
        ({"values": POINT | {"s": "10^400"}}, "a scale of the problem"),
        ({"values": {"s": 1, "ma": "-2*I", "mb": -1}}, "complex masses are at a singular point"),
        ({"targets": []}, "no integral"),
        ({"digits": 0}, "expected digits"),
        ({"through": 0.5}, "expected through"),
        ({"auxiliary_lines": [3]}, "among the denominators"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        flintibp.evaluate(**({"family": BUBBLE, "targets": ["B[1,1]"], "values": POINT} | changes), workers=1)
