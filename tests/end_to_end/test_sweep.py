"""`lyap sweep`."""

import io
import json
import subprocess

import numpy as np
import pandas as pd
import pytest

from harness import PATIENCE, SANITIZED

JERK = ("-e", "par k=0", "-e", "x'=y", "-e", "y'=z", "-e", "z'=k-7*y+x^2-z", "--init", "0.01,0.01,0.01")
DECAY = ("-e", "par a=1, b=5", "-e", "x'=-a*x", "-e", "y'=-b*y", "--time", 2, "--basis", "identity")
SETTLED = ("--time", 100, "--transient", 100)


def table(done):
    return pd.read_csv(io.StringIO(done.stdout), float_precision="round_trip")


def test_the_logistic_map_has_its_closed_forms(lyap):
    settings = ("--time", 2000, "--transient", 5000, "--csv")
    rows = table(lyap("sweep", "logistic", "--vary", "r=1.105:4.495:340", *settings))
    fixed = rows.query("r < 2.99")
    assert list(fixed.lambda_1) == pytest.approx(list(np.log(abs(2 - fixed.r))), abs=1e-8)
    assert set(fixed.regime) == {"fixed_point"}
    cycle = rows.query("3.01 < r < 3.44")
    multiplier = 4 + 2 * cycle.r - cycle.r**2
    assert list(cycle.lambda_1) == pytest.approx(list(np.log(abs(multiplier)) / 2), abs=1e-8)
    assert set(cycle.regime) == {"periodic"}
    assert set(rows.query("r < 4").status) == {"ok"}
    assert set(rows.query("r > 4").status) == {"diverged"}
    assert rows.query("r > 4").lambda_1.isna().all()


def test_points_that_diverge_leave_their_neighbours_right(lyap):
    rows = table(lyap("sweep", *JERK, "--vary", "k=-1:1:21", "--time", 2000, "--transient", 100, "--csv"))
    assert list(rows.query("k > 0").status) == ["diverged"] * 10
    assert list(rows.query("k < 0").status) == ["ok"] * 10
    # At k = -1 the orbit ends at x = -1, where the Jacobian's eigenvalues solve s^3 + s^2 + 7s + 2 = 0.
    expected = sorted(np.roots([1, 1, 7, 2]).real, reverse=True)
    assert expected == pytest.approx([-0.294, -0.353, -0.353], abs=5e-4)
    assert list(rows.loc[0, "lambda_1":"lambda_3"]) == pytest.approx(expected, abs=1e-3)


def test_an_orbit_that_spirals_off_ever_faster_is_marked(lyap):
    rows = table(lyap("sweep", "rossler", "--set", "c=22", "--vary", "a=0.2:0.4:2", "--time", 600, "--csv"))
    assert list(rows.status) == ["ok", "diverged"]


def test_two_axes_come_in_grid_order(lyap):
    rows = table(lyap("sweep", *DECAY, "--vary", "a=0.01:1:3:log", "--vary", "b=3:2:2", "--csv"))
    assert " ".join(rows) == "a b status lambda_1 lambda_2 error_1 error_2 regime errors_reliable warnings"
    grid = np.array([[a, b] for a in (0.01, 0.1, 1) for b in (3, 2)])
    assert rows[["a", "b"]].to_numpy() == pytest.approx(grid, rel=1e-14)
    assert rows[["lambda_1", "lambda_2"]].to_numpy() == pytest.approx(-grid, abs=1e-7)


def test_numpy_pandas_and_gnuplot_read_the_csv_as_it_is(lyap, tmp_path):
    lyap("sweep", "logistic", "--vary", "r=4.5:1.5:7", "--init", 0.3, *SETTLED, "--save", "s.csv")
    by_pandas = pd.read_csv(tmp_path / "s.csv").lambda_1
    assert np.isnan(by_pandas[0]) and by_pandas[6] == pytest.approx(np.log(0.5))
    for options in ({}, {"dtype": None, "encoding": "utf-8"}):
        by_numpy = np.genfromtxt(tmp_path / "s.csv", delimiter=",", names=True, **options)["lambda_1"]
        np.testing.assert_allclose(by_numpy, by_pandas, rtol=1e-14)
    script = "set datafile separator comma; stats 's.csv' using 'r':'lambda_1' nooutput; print STATS_max_y"
    by_gnuplot = subprocess.run(["gnuplot", "-e", script], cwd=tmp_path, capture_output=True, check=True)
    assert float(by_gnuplot.stderr) == pytest.approx(by_pandas.max())


def test_the_bytes_do_not_depend_on_the_threads(lyap):
    words = ("sweep", "lorenz", "--vary", "rho=20:60:300", "--time", 30, "--csv")
    assert lyap(*words, "--threads", 1).stdout == lyap(*words, "--threads", 3).stdout


@pytest.mark.parametrize("flags", [
    ("--integrator", "taylor"), ("--integrator", "rk"), ("--integrator", "stiff"),
    ("--method", "differential"), ("--method", "angles"),
])
def test_a_point_agrees_with_its_single_run(lyap, flags):
    settings = ("--time", 2, "--tol", 1e-11, *flags)
    point = table(lyap("sweep", "lorenz", "--vary", "rho=26:30:5", *settings, "--csv")).iloc[3]
    single = lyap.json("run", "lorenz", "--set", "rho=29", *settings)
    assert list(point["lambda_1":"lambda_3"]) == pytest.approx(single["exponents"], abs=1e-8)


def test_continuation_follows_one_attractor(lyap):
    # Two stable points for |a| < 0.385. Left alone each orbit finds the upper one; followed, the lower.
    words = ("sweep", "-e", "par a=0", "-e", "x'=a+x-x^3", "--init", 2, "--vary", "a=-1:0.3:14")
    words += ("--time", 10, "--transient", 100, "--csv")
    lower, _, upper = sorted(np.roots([-1, 0, 1, 0.3]).real)
    assert table(lyap(*words)).lambda_1.iloc[-1] == pytest.approx(1 - 3 * upper**2, abs=1e-6)
    followed = table(lyap(*words, "--continuation"))
    assert followed.lambda_1.iloc[-1] == pytest.approx(1 - 3 * lower**2, abs=1e-6)


def test_indicators_tell_the_torus_from_chaos(lyap):
    rows = table(lyap("sweep", "quartic", "--vary", "alpha=6:8:2", "--time", 3000, "--indicators", "--csv"))
    assert rows.megno[0] == pytest.approx(2, abs=0.2) and rows.megno[1] > 20
    assert rows.log10_sali[0] > -3 and rows.log10_sali[1] < -20
    assert rows.log10_gali_4.notna().all()


def test_json_holds_the_rows_and_runs_again(lyap, tmp_path):
    csv = lyap("sweep", "henon", "--vary", "a=1:1.6:700", "--time", 200, "--csv", "--save", "s.json").stdout
    saved = json.loads((tmp_path / "s.json").read_text())
    assert [int(row["index"]) for row in saved["rows"]] == list(range(700))
    assert saved["spec"]["grid"]["axes"][0]["name"] == "a"
    assert list(pd.DataFrame(saved["rows"])["values"].str[0]) == pytest.approx(np.linspace(1, 1.6, 700))
    assert lyap("result", "s.json", "--csv").stdout == csv
    assert lyap("rerun", "s.json", "--csv").stdout == csv
    assert len(table(lyap("rerun", "s.json", "--vary", "b=0.1:0.2:3", "--csv")).b) == 3


def test_the_table_has_a_line_for_each_point_and_a_summary(lyap):
    lines = lyap("sweep", "logistic", "--vary", "r=2.5:4.5:2", *SETTLED).stdout.splitlines()
    assert lines[0].split() == ["r", "λ1", "regime"]
    assert lines[1].split()[:2] == ["2.5", "-0.69315"]
    assert lines[2].split() == ["4.5", "-", "diverged"]
    assert "  1  diverged" in lines


def test_a_million_points_need_no_more_memory_than_a_tenth_of_them(remote, server):
    def sweep(points):
        process = remote.start("sweep", "logistic", "--vary", f"r=2.5:4:{points}", "--time", 20, "--csv")
        assert sum(1 for _ in process.stdout) == points + 1
        assert process.wait(PATIENCE) == 0
        return server.memory("VmHWM")

    if SANITIZED:
        pytest.skip("a sanitizer keeps freed memory")
    small = sweep(100_000)
    # The rows alone are more than 40 MB.
    assert sweep(1_000_000) - small < 16 * 2**20
