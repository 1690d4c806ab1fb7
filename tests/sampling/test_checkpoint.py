import json
import math
import subprocess
import time
from hashlib import sha256
from random import Random

import numpy as np
import pytest
from support.commands import SUNRISE, TTBAR, command_line, run
from support.functions import Box, ibp_like, random_polynomial

import flintibp
from flintibp import CheckpointError, RationalFunction
from flintibp.algebra.rational import polynomial_ring
from flintibp.sampling.checkpoint import open_checkpoint


def contents(directory):
    return {path: path.read_bytes() for path in sorted(directory.rglob("*")) if path.is_file()}


def test_a_resumed_run_redoes_no_sample(solve, expected, tmp_path):
    first = solve(checkpoint=tmp_path, workers=2)
    second = solve(checkpoint=tmp_path, workers=1)
    assert dict(first) == dict(second) == expected
    assert first.statistics.restored_samples == 0
    assert second.statistics.restored_samples == second.statistics.samples > 0


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.filterwarnings("ignore::flintibp.CheckpointWarning")
def test_damage_is_recomputed(seed, solve, expected, tmp_path):
    random = Random(seed)
    solve(checkpoint=tmp_path)
    for path, data in contents(tmp_path).items():
        if data and random.random() < 0.2 * seed + 0.2:
            at = random.randrange(len(data))
            flipped = data[:at] + bytes([data[at] ^ 1 << random.randrange(8)]) + data[at + 1 :]
            path.write_bytes(random.choice([data[:at], flipped]))
    assert dict(solve(checkpoint=tmp_path)) == expected
    counts = solve(checkpoint=tmp_path).statistics
    assert counts.restored_samples == counts.samples


def test_another_problem_is_refused_and_untouched(solve, tmp_path):
    solve(checkpoint=tmp_path)
    before = contents(tmp_path)
    with pytest.raises(CheckpointError, match="another problem"):
        solve(checkpoint=tmp_path, ordering=6)
    assert contents(tmp_path) == before


def test_a_live_run_is_refused(tmp_path):
    with open_checkpoint(tmp_path / "kept", "a problem", 1):
        before = contents(tmp_path)
        done = run("solve", SUNRISE, "-o", tmp_path / "table.m", "--checkpoint", tmp_path / "kept", status=2)
    assert "in use" in done.stderr
    assert contents(tmp_path) == before


def test_a_directory_of_other_files_is_refused(tmp_path):
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(CheckpointError, match="other files"):
        flintibp.solve(SUNRISE, checkpoint=tmp_path)


def documented_digest(*parts):
    return sha256(b"".join(len(part).to_bytes(8, "little") + part for part in parts))


def write_manifest(directory, version):
    manifest = {"format": "flintibp-checkpoint", "version": version, "problem": "a problem", "seed": 7}
    manifest["checksum"] = documented_digest(json.dumps(manifest, sort_keys=True).encode()).hexdigest()
    (directory / "manifest.copy.json").write_text(json.dumps(manifest))


def test_version_one_opens_as_documented(tmp_path):
    write_manifest(tmp_path, 1)
    values = np.arange(6, dtype="<u8").tobytes()
    (tmp_path / "samples" / "ab").mkdir(parents=True)
    (tmp_path / "samples" / "ab" / "abcd").write_bytes(documented_digest(b"abcd", values).digest() + values)
    with open_checkpoint(tmp_path, "a problem", 1) as checkpoint:
        assert checkpoint.seed == 7
        assert checkpoint.load("abcd", (2, 3)).tolist() == [[0, 1, 2], [3, 4, 5]]


def test_the_files_of_samples_are_as_documented(tmp_path):
    write_manifest(tmp_path, 1)
    key, values = "0123456789abcdef" * 4, np.arange(6, dtype="<u8").tobytes()
    (tmp_path / "samples").mkdir()
    (tmp_path / "samples" / "a.blocks1").write_bytes(
        b"other" + documented_digest(key.encode(), values).digest() + values
    )
    (tmp_path / "samples" / "a.index1").write_bytes(bytes.fromhex(key[:16]) + (5).to_bytes(8, "little") + b"torn")
    with open_checkpoint(tmp_path, "a problem", 1) as checkpoint:
        assert checkpoint.load(key, (2, 3)).tolist() == [[0, 1, 2], [3, 4, 5]]


def test_a_run_adds_two_files_of_samples(solve, tmp_path):
    assert solve(checkpoint=tmp_path, workers=2).statistics.primes > 2
    assert len(list(tmp_path.glob("samples/*"))) == 2


class StopAt(flintibp.Progress):
    def __init__(self, detail):
        super().__init__()
        self._last_detail, self.details = detail, []

    def stage(self, name, detail="", total=0):
        self.details.append(detail)
        if detail == self._last_detail:
            raise KeyboardInterrupt


@pytest.mark.parametrize(("variables", "workers"), [("d", 1), ("dst", 1), ("dst", 2), ("dstuvw", 1)])
def test_a_resumed_reconstruction_goes_on_at_the_next_prime(variables, workers, tmp_path, monkeypatch):
    monkeypatch.setattr("flintibp.reconstruction.numerators.kept_state._SECONDS_BETWEEN_STATES", 0)
    monkeypatch.setattr("flintibp.reconstruction.numerators.kept_state._SHARE_FOR_STATES", math.inf)
    monkeypatch.setattr("flintibp.sampling.resident.placement._SECONDS_WORTH_FORKING", 0)
    random, generators = Random(1), polynomial_ring(variables).gens()
    functions = [RationalFunction(random_polynomial(random, generators, 9, 5, digits)) for digits in [1, 70] * 20]
    functions += ibp_like(variables, 2, seed=0, digits=9) if variables == "dst" else []

    def reconstruct(progress):
        return flintibp.reconstruct(
            Box(functions), list(variables), checkpoint=tmp_path, progress=progress, workers=workers, seed=0
        )

    with pytest.raises(KeyboardInterrupt):
        reconstruct(StopAt("prime 4"))
    assert reconstruct(resumed := StopAt(None)) == functions
    assert "prime 4" in resumed.details
    assert "prime 3" not in resumed.details
    (state,) = tmp_path.glob("states/*")
    state.write_bytes(state.read_bytes()[:-50])
    assert reconstruct(from_samples := StopAt(None)) == functions
    assert "prime 3" in from_samples.details


def test_a_newer_format_is_refused(tmp_path):
    write_manifest(tmp_path, 2)
    with pytest.raises(CheckpointError, match="upgrade"), open_checkpoint(tmp_path, "a problem", 1):
        pass


@pytest.mark.parametrize("kills", [3, pytest.param(20, marks=pytest.mark.slow)])
def test_kill_and_resume(kills, tmp_path):
    begun = time.monotonic()
    run(*TTBAR, "-o", tmp_path / "whole.m")
    duration, random = time.monotonic() - begun, Random(kills)
    for turn in range(kills):
        table = tmp_path / f"{turn}.m"
        arguments = [*TTBAR, "-o", table, "--checkpoint", tmp_path / str(turn), "--quiet"]
        with subprocess.Popen(command_line(*arguments)) as process:
            time.sleep(duration * (turn + random.random()) / kills)
            process.kill()
        run(*arguments, "--workers", random.randint(1, 3))
        assert table.read_bytes() == (tmp_path / "whole.m").read_bytes()


def test_samples_that_cannot_serve_get_a_warning(solve, expected, tmp_path):
    solve(checkpoint=tmp_path)
    for path in list(tmp_path.glob("samples/*")):
        path.rename(f"{path}.other")
    kept = set(tmp_path.glob("samples/*"))
    with pytest.warns(flintibp.CheckpointWarning, match="none of the samples"):
        assert dict(solve(checkpoint=tmp_path)) == expected
    assert kept < set(tmp_path.glob("samples/*"))
