import json
import re
import shutil
import subprocess
import sys
import warnings
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import joblib
import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import nonmono as nm
from nonmono.simulate import study


def arguments(**changes):
    """A small study. Its functions are local, as a notebook's are, so workers get them by value."""

    def result(estimate, se):
        return SimpleNamespace(params=pd.Series({"mean": estimate}), bse=pd.Series({"mean": se}))

    def mean(data):
        if data[0] > 1:
            warnings.warn("a large\nfirst value", stacklevel=1)
        return result(data.mean(), data.std(ddof=1) / np.sqrt(len(data)))

    def bootstrap(data, rng):
        return result(data.mean(), rng.choice(data, (20, len(data))).mean(axis=1).std())

    return {
        "design": lambda rng: rng.standard_normal(30),
        "estimators": {"mean": mean, "bootstrap": bootstrap},
        "truth": {"mean": 0.0},
        "replicates": 24,
        "rng": 1,
    } | changes


def fit(value, se=1.0):
    return SimpleNamespace(params={"mean": value}, bse={"mean": se})


def assert_same(first, second):
    pd.testing.assert_frame_equal(first, second, check_exact=True)


@pytest.fixture(scope="module")
def plain():
    return study(**arguments()).results


@pytest.mark.parametrize("backend", ["loky", "threading", "multiprocessing"])
def test_workers_change_nothing(plain, backend):
    with joblib.parallel_config(backend=backend):
        assert_same(study(**arguments(n_jobs=2)).results, plain)
    assert plain["warning"].notna().any()


def test_a_replicate_depends_on_no_other_replicate_or_estimator(plain):
    only = {"bootstrap": arguments()["estimators"]["bootstrap"]}
    alone = study(**arguments(replicates=[17], estimators=only))
    expected = plain.query("replicate == 17 and estimator == 'bootstrap'")
    assert_same(alone.results, expected.reset_index(drop=True))
    assert alone.rng(17).standard_normal(30).mean() == expected["estimate"].item()
    assert plain["estimate"].nunique() == 24


def test_a_generator_gives_a_seed_that_repeats_the_study(plain):
    first = study(**arguments(rng=np.random.default_rng(5)))
    assert_same(study(**arguments(rng=first.seed)).results, first.results)
    assert not first.results.equals(plain)


def test_shared_work_is_done_once_and_its_problems_are_inherited():
    calls = []

    def centre(data, rng):
        calls.append(data[0])
        if data[0] > 0.5:
            raise ArithmeticError("too big")
        warnings.warn("careful", stacklevel=1)
        return rng.random()

    estimators = {
        "one": lambda data, centre: fit(centre),
        "two": lambda data, double: fit(double),
        "alone": lambda data: fit(0.0),
    }
    shared = {"centre": centre, "double": lambda data, centre: 2 * centre}
    with pytest.warns(nm.NonmonoWarning, match="'one' failed in.*shared centre: too big"):
        run = study(**arguments(estimators=estimators, shared=shared))
    k = sum(value > 0.5 for value in calls)
    assert len(calls) == 24 and 0 < k < 24
    assert run.summary()["failed"].tolist() == [k, k, 0]
    assert run.summary()["warned"].tolist() == [24 - k, 24 - k, 0]
    assert run.problems()["replicates"].tolist() == [k, k, 24 - k, 24 - k]
    table = run.results.pivot(index="replicate", columns="estimator", values="estimate")
    assert table["two"].equals(2 * table["one"])


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (lambda data: fit(np.nan), "not finite"),
        (lambda data: fit(0.0, np.inf), "not finite"),
        (lambda data: 3.0, r"needs \.params"),
        (lambda data: SimpleNamespace(params={"x": 1}), r"truth names \['mean'\]"),
    ],
)
def test_an_unusable_result_is_a_failure(estimator, message):
    with pytest.warns(nm.NonmonoWarning, match=f"failed in 24.*{message}"):
        run = study(**arguments(estimators={"bad": estimator}))
    row = run.summary("bad").iloc[0]
    assert row["failed"] == 24 and row["bias":].isna().all()
    assert "24 replicates" in repr(run)


def test_a_design_that_fails_is_reported():
    with pytest.warns(nm.NonmonoWarning, match="the design: n must be"):
        study(**arguments(design=partial(nm.simulate.paper, 0)))


def test_an_estimator_cannot_spoil_the_data_of_the_next(plain):
    estimators = {"spoil": lambda data: fit(data.fill(0) or 0.0)} | arguments()["estimators"]
    results = study(**arguments(estimators=estimators)).results
    assert_same(results.query("estimator != 'spoil'").reset_index(drop=True), plain)


def test_blas_has_one_thread_during_the_study_only():
    def threads():
        return max(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")

    with threadpool_limits(2):
        run = study(**arguments(estimators={"n": lambda data: fit(threads())}, replicates=2))
        assert threads() == 2
    assert run.results["estimate"].tolist() == [1, 1]


def test_an_interrupted_study_resumes(plain, tmp_path):
    path, calls = tmp_path / "new" / "run.jsonl", []

    def design(rng):
        calls.append(None)
        if len(calls) == 11:
            raise KeyboardInterrupt
        return rng.standard_normal(30)

    with pytest.raises(KeyboardInterrupt):
        study(**arguments(design=design, checkpoint=path))
    path.write_bytes(path.read_bytes()[:-20])  # the tenth replicate is half written
    assert_same(study(**arguments(design=design, checkpoint=path)).results, plain)
    assert len(calls) == 11 + 2 + 15  # before, checked again, remaining
    assert_same(study(**arguments(checkpoint=path)).results, plain)
    assert_same(study(**arguments(checkpoint=path, replicates=5)).results, plain[:10])
    assert_same(study(**arguments(checkpoint=path, replicates=30)).results[:48], plain)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rng": 2}, "seed 1, not 2"),
        ({"estimators": {"mean": fit}}, "it has estimators"),
        ({"truth": {"slope": 0}}, "it has terms"),
    ],
)
def test_the_checkpoint_of_another_study_is_refused(tmp_path, change, message):
    path = tmp_path / "run.jsonl"
    study(**arguments(checkpoint=path))
    before = path.read_bytes()
    with pytest.raises(nm.NonmonoError, match=f"another study.*{message}"):
        study(**arguments(checkpoint=path, **change))
    assert path.read_bytes() == before


def test_a_checkpoint_of_an_estimator_since_corrected_is_read_and_left_alone(tmp_path):
    """The file was written at commit ff0d286, when nm.ipw's default was cov="adjusted"."""
    path = Path(shutil.copy(Path(__file__).with_name("ff0d286_ipw.checkpoint"), tmp_path))
    records = [json.loads(line)[1]["IPW"] for line in path.read_bytes().splitlines()[1:]]
    path.write_bytes(before := path.read_bytes() + b'[4, {"IP')

    def run(cov, replicates):
        return study(
            lambda rng: nm.simulate.paper(300, rng=rng),
            {"IPW": lambda data: nm.ipw("Y ~ A + C1 + C2", data, family="binomial", cov=cov)},
            {"A": -0.4},
            replicates=replicates,
            rng=1,
            checkpoint=path,
        ).results

    with pytest.warns(nm.NonmonoWarning, match="out of date.*'IPW' in replicate 0.*stored results"):
        results = run("stable", 4)
    assert results[["estimate", "se"]].to_numpy().tolist() == [b + se for b, se, *_ in records]
    with pytest.raises(nm.ModelError, match="lacks 2 of.*replicates=4"):
        run("stable", 6)
    assert path.read_bytes() == before
    assert_same(run("adjusted", 6)[:4], results)


@pytest.mark.parametrize("held", [[0, 1, 2], [0, 1, 3, 5], [17]])
def test_the_advice_for_reading_an_unfinished_old_checkpoint_works(tmp_path, held):
    old = study(**arguments(checkpoint=tmp_path / "run", replicates=held))
    changed = {"checkpoint": tmp_path / "run", "design": lambda rng: rng.standard_normal(31)}
    with pytest.raises(nm.ModelError, match="cannot be mixed") as refusal:
        study(**arguments(**changed))
    advice = re.search(r"replicates=(.*?)\. ", str(refusal.value))[1]
    with pytest.warns(nm.NonmonoWarning, match="out of date"):
        assert_same(study(**arguments(**changed, replicates=eval(advice))).results, old.results)


@pytest.mark.parametrize("content", [b"a,b\n1,2\n", b"notes", b"[1]\n", b"\xff\xfe\x00\n"])
def test_another_file_is_never_overwritten(tmp_path, content):
    path = tmp_path / "file"
    path.write_bytes(content)
    with pytest.raises(nm.NonmonoError, match="not a study's checkpoint"):
        study(**arguments(checkpoint=path))
    assert path.read_bytes() == content


def test_the_bar_shows_on_long_runs_only(capsys, monkeypatch):
    monkeypatch.setattr("nonmono.progress.QUIET_SECONDS", 1e6)
    study(**arguments())
    monkeypatch.setattr("nonmono.progress.QUIET_SECONDS", 0)
    study(**arguments(progress=False))
    assert capsys.readouterr().err == ""
    study(**arguments())
    assert "24/24" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"design": pd.DataFrame()}, "design must be a function"),
        ({"design": nm.simulate.paper}, "design must take only rng.*'n'"),
        ({"estimators": [fit]}, "dict from names"),
        ({"estimators": {}}, "empty"),
        ({"estimators": {"IPW": lambda data, cbe: 0}}, "'IPW' must take.*'cbe'"),
        ({"shared": {"rng": fit}}, "cannot name shared work"),
        ({"truth": [0.0]}, "truth must give"),
        ({"truth": {"mean": np.nan}}, "truth must give"),
        ({"replicates": 0}, "at least 1"),
        ({"replicates": [1, 1]}, "none twice"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"rng": 1.5}, "rng must be"),
        ({"rng": None, "checkpoint": "run.jsonl"}, "without its seed"),
    ],
)
def test_bad_arguments_are_explained(change, message):
    with pytest.raises(nm.NonmonoError, match=message):
        study(**arguments(**change))


def test_importing_the_package_loads_no_parallel_machinery():
    code = "import sys, nonmono; print({'joblib', 'dask', 'threadpoolctl'} & set(sys.modules))"
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, encoding="utf-8", check=True
    )
    assert done.stdout.strip() == "set()"
