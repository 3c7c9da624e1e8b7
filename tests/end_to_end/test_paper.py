"""`lyap compare` and `lyap reproduce`."""

import io
import re

import pandas as pd
import pytest


def test_the_three_methods_agree_under_the_same_settings(lyap):
    comparison = lyap.json("compare", "lorenz", "--time", 10, "--tol", 1e-11, "--beta", 30, "--interval", 0.5)
    standard, differential, angles = comparison["results"]
    for result, method in zip(comparison["results"], ("STANDARD", "DIFFERENTIAL", "ANGLES")):
        settings = result["settings"]
        assert (settings["method"], settings["integrator"]) == (f"METHOD_{method}", "INTEGRATOR_RUNGE_KUTTA")
        assert settings["tolerance"] == 1e-11
        assert result["exponents"] == pytest.approx(standard["exponents"], abs=1e-7)
    assert differential["settings"]["beta"] == 30
    assert int(angles["effort"]["equations"]) == 3 * (3 + 3) // 2
    assert [row["eigenvector_angle"] for row in comparison["summary"]] == pytest.approx([0, 0, 0], abs=1e-6)


def test_what_the_first_method_chooses_holds_for_all(lyap):
    results = lyap.json("compare", "lorenz", "--precision", 0.02, "--integrator", "auto")["results"]
    for name in ("integrator", "tolerance", "time", "transient"):
        assert len({result["settings"][name] for result in results}) == 1, name


def test_the_comparison_as_a_table_and_as_csv(lyap):
    text = lyap("compare", "van-der-pol", "--time", 100).stdout
    assert re.search(r"standard +differential +angles", text)
    for row in ("λ1", "λ2", "sum", "equations", "steps", "evaluations", "CPU time", "eigenvector angle"):
        assert f"\n  {row} " in text
    csv = lyap("compare", "van-der-pol", "--time", 100, "--show", "history", "--csv").stdout
    ends = pd.read_csv(io.StringIO(csv)).groupby("method").time.max()
    assert ends.to_dict() == {"standard": 100, "differential": 100, "angles": 100}


def test_a_comparison_of_an_orbit_that_diverges_fails(lyap):
    done = lyap("compare", "-e", "x'=x^2", "-e", "y'=-y", "--init", "1,1", "--time", 5, status=1)
    assert done.stdout == "" and "diverge" in done.stderr


def test_reproduce_finds_the_rows_that_are_right_and_those_that_are_not(remote):
    rows = pd.read_csv(io.StringIO(remote("reproduce", "--quick", "--csv").stdout))
    spectra = rows.query("table == 1").groupby(["system", "alpha", "method"], dropna=False)
    for _, row in spectra:
        is_near = (abs(row.value - row.paper) <= row.bound).all()
        assert set(row.verdict) == {"agrees" if is_near else "differs"}
    assert set(rows.query("table == 1 and system == 'anisotropic-kepler'").verdict) == {"differs"}
    assert set(rows.query("table == 1 and alpha == 6").verdict) == {"agrees"}
    # Chaotic rows meet a statistical bound, and on another kind of CPU one may miss it by chance.
    agreeing = sum(spectra.verdict.first() == "agrees")
    assert agreeing >= 13
    vectors = rows.query("table == 2 and method != 'standard'").groupby("system").verdict.agg(set).to_dict()
    assert vectors.pop("van-der-pol") == vectors.pop("anisotropic-kepler") == {"differs"}
    assert vectors == dict.fromkeys(["lorenz", "rossler-hyperchaos", "quartic"], {"agrees"})

    text = remote("reproduce", "--quick").stdout
    assert f"Table 1: {agreeing} rows agree and {18 - agreeing} differ." in text
    assert re.search(r"paper +0\.9022 +0\.0003 +-14\.5691", text)
