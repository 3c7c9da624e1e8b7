"""`lyap run` and its kin, on a private server."""

import io
import json
import math
import os
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

LORENZ = """par sigma=10, rho=28, beta=8/3
init x=0, y=1, z=0
x' = sigma*(y - x)
y' = x*(rho - z) - y
z' = x*y - beta*z
"""
SHEAR = ("-e", "x' = -x + 3*y", "-e", "y' = -2*y", "--init", "1,1")
SHEAR_MATRIX = np.array([[-1, 3], [0, -2]])


def table(done):
    return pd.read_csv(io.StringIO(done.stdout), float_precision="round_trip")


def lorenz_by_scipy(time, sigma=10, rho=28, beta=8 / 3, state=(0, 1, 0)):
    def field(_, u):
        x, y, z = u[:3]
        jacobian = np.array([[-sigma, sigma, 0], [rho - z, -1, -x], [y, x, -beta]])
        tangents = jacobian @ u[3:].reshape(3, 3)
        return [sigma * (y - x), x * (rho - z) - y, x * y - beta * z, *tangents.flat]

    frame, growth, slices = np.eye(3), np.zeros(3), 20
    for _ in range(slices):
        start = [*state, *frame.flat]
        end = solve_ivp(field, (0, time / slices), start, "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]
        state, (frame, triangle) = end[:3], np.linalg.qr(end[3:].reshape(3, 3))
        growth += np.log(np.abs(np.diag(triangle)))
    return sorted(growth / time, reverse=True), state


def test_json_has_the_spectrum_that_scipy_finds(lyap):
    done = lyap("run", "lorenz", "--time=10", "--basis", "identity", "--json")
    result = json.loads(done.stdout)
    exponents, state = lorenz_by_scipy(10)
    assert result["exponents"] == pytest.approx(exponents, abs=1e-7)
    assert result["final_state"] == pytest.approx(state, abs=1e-5)
    assert {"standard_errors", "eigenvectors", "regime", "warnings", "version"} <= result.keys()
    assert {"cpu_seconds", "wall_seconds", "compile_seconds", "queue_seconds"} <= result["timing"].keys()
    assert result["settings"]["time"] == 10
    assert "\r" not in done.stderr


def test_set_and_init_reach_the_model(lyap):
    result = lyap.json("run", "lorenz", "--set", "rho=45.92,sigma=16", "--set", "beta=12/3",
                       "--init", "-1,2,pi", "--time", 2, "--basis", "identity", "--tol", 1e-12)
    exponents, _ = lorenz_by_scipy(2, 16, 45.92, 4, (-1, 2, math.pi))
    assert result["exponents"] == pytest.approx(exponents, abs=1e-8)


def test_a_model_is_the_same_from_wherever_it_comes(lyap, tmp_path):
    name = os.fsdecode(b"caf\xe9 model.ode")
    (tmp_path / name).write_text(LORENZ)
    (tmp_path / "edited").write_text(lyap("systems", "lorenz").stdout)
    lines = [word for line in LORENZ.splitlines() for word in ("-e", line)]
    expected = lyap.json("run", "lorenz", "--time", 5)["exponents"]
    for source in ([name], ["edited"], ["-"], lines):
        result = lyap.json("run", *source, "--time", 5, stdin=LORENZ)
        assert result["exponents"] == pytest.approx(expected, abs=1e-8)


def test_a_file_hides_a_builtin_and_a_folder_does_not(lyap, tmp_path):
    (tmp_path / "lorenz").write_text("x' = -3*x")
    (tmp_path / "henon").mkdir()
    assert lyap("run", "lorenz", "--time", 1).stdout.startswith("./lorenz\n")
    assert lyap.json("run", "henon", "--time", 100)["model"]["is_map"]


def test_the_table_with_no_settings_at_all(lyap):
    done = lyap("run", "lorenz")
    leading, error = map(float, re.search(r"λ1 +(\S+) +± +(\S+)", done.stdout).groups())
    assert leading == pytest.approx(0.9056, abs=5 * error)
    assert 1e-4 < error < 3e-3
    assert float(re.search(r"sum +(\S+)", done.stdout)[1]) == pytest.approx(-41 / 3, abs=1e-4)
    assert float(re.search(r"Yorke dimension +(\S+)", done.stdout)[1]) == pytest.approx(2.062, abs=2e-3)
    assert "chaotic" in done.stdout.lower()
    assert max(map(len, done.stdout.splitlines())) <= 80
    assert done.stderr == ""


@pytest.mark.parametrize("words, mentions", [
    ("run lorentz", ["lorenz"]),
    ("run missing.ode", ["missing.ode", "No such file"]),
    ("run", ["model"]),
    ("run \"x'=-x\"", ["-e"]),
    ("run lorenz -e \"x'=-x\"", ["not both"]),
    ("run lorenz rossler", ["rossler"]),
    ("run lorenz --time=-5", ["time"]),
    ("run lorenz --time nan", ["--time", "nan"]),
    ("run lorenz --time", ["--time needs a value"]),
    ("run lorenz --time= --json", ["--time", "''"]),
    ("-V", ["no option -V"]),
    ("run lorenz --tiem 5", ["--tiem", "--time"]),
    ("run lorenz --count 2.5", ["--count"]),
    ("run lorenz --count 4", ["count"]),
    ("run lorenz --method qr", ["standard, differential, angles"]),
    ("run lorenz --set rh0=1", ["rh0", "rho"]),
    ("run lorenz --set beta=2,667", ["2,667"]),
    ("run lorenz --init 1,2", ["3"]),
    ("run lorenz --json --csv", ["not both"]),
    ("run lorenz --vary rho=1:2:3", ["lyap sweep"]),
    ("run lorenz --show histogram", ["--window"]),
    ("run lorenz --axes x,w", ["'w'"]),
    ("run lorenz --save no/folder.json", ["no/folder.json"]),
    ("run henon --method angles", ["angle"]),
    ("sweep lorenz", ["--vary"]),
    ("sweep lorenz --vary rho=1:2", ["NAME=FROM:TO:POINTS"]),
    ("sweep lorenz --vary rh=1:2:3", ["rho"]),
    ("sweep lorenz --vary rho=1:2:3 --show lambda_4", ["has 3"]),
    ("compare henon", ["differential", "angles"]),
    ("systems lorentz", ["lorenz"]),
    ("sweeep lorenz", ["sweep?"]),
    ("", ["--help"]),
])
def test_bad_input_is_named(lyap, words, mentions):
    done = lyap(*shlex.split(words), status=2)
    assert done.stdout == ""
    assert [word for word in mentions if word not in done.stderr] == [], done.stderr


@pytest.mark.parametrize("command", ["run", "validate"])
def test_a_fault_in_a_file_is_pointed_at(lyap, tmp_path, command):
    (tmp_path / "m.ode").write_text(LORENZ.replace("(rho -", "(rh0 -"))
    first, line, pointer = lyap(command, "m.ode", status=2).stderr.splitlines()
    assert "m.ode: line 4, column 9" in first and "rho" in first
    assert line[pointer.index("^"):].startswith("rh0")


def test_validate_describes_the_model(lyap):
    assert "Hamiltonian flow of 4 variables" in lyap("validate", "quartic").stdout
    assert lyap.json("validate", "lorenz-96")["dimension"] == 40
    assert "symplectic" in lyap("validate", "lorenz", "--integrator", "symplectic", status=2).stderr


def test_systems_lists_the_papers(lyap):
    names = set(table(lyap("systems", "--csv")).name)
    assert {"van-der-pol", "lorenz", "anisotropic-kepler", "rossler-hyperchaos", "quartic"} <= names
    assert {system["name"] for system in lyap.json("systems")["systems"]} == names
    assert {line.split()[0] for line in lyap("systems").stdout.splitlines()[1:]} == names


def test_an_orbit_that_diverges_fails_with_its_cause(lyap):
    words = ("run", "-e", "x'=x^2", "--init", 1, "--time", 10)
    done = lyap(*words, status=1)
    assert done.stdout == "" and "diverge" in done.stderr
    assert lyap.json(*words, status=1)["status"] == "ORBIT_STATUS_DIVERGED"


def test_minus_infinity_survives_every_format(lyap):
    words = ("run", "logistic", "--set", "r=2", "--init", 0.5, "--time", 100)
    assert float(lyap.json(*words)["exponents"][0]) == -math.inf
    assert table(lyap(*words, "--show", "spectrum", "--csv"))["lambda"][0] == -math.inf
    assert "-inf" in lyap(*words).stdout


def test_the_history_ends_at_the_result(lyap, tmp_path):
    done = lyap("run", "lorenz", "--time", 500, "--csv", "--save", "result.json")
    result = json.loads((tmp_path / "result.json").read_text())
    history = np.loadtxt(io.StringIO(done.stdout), delimiter=",", skiprows=1)
    assert done.stdout.startswith("time,lambda_1,lambda_2,lambda_3,error_1,error_2,error_3\n")
    assert (np.diff(history[:, 0]) > 0).all()
    assert list(history[-1, :4]) == pytest.approx([500, *result["exponents"]], rel=1e-12)
    assert lyap("result", "result.json", "--csv").stdout == done.stdout


def test_eigenvectors_as_csv_are_the_singular_vectors(lyap):
    vectors = table(lyap("run", *SHEAR, "--time", 2, "--vectors", "--csv"))
    _, values, expected = np.linalg.svd(expm(2 * SHEAR_MATRIX))
    assert np.abs(vectors[["x", "y"]].to_numpy() @ expected.T) == pytest.approx(np.eye(2), abs=1e-6)
    assert list(vectors["lambda"]) == pytest.approx(np.log(values) / 2, abs=1e-6)


def test_covariant_vectors_as_csv_are_a_linear_systems_eigenvectors(lyap):
    words = ("run", *SHEAR, "--time", 60, "--transient", 30, "--csv", "--show")
    covariant, backward = (table(lyap(*words, kind)).iloc[0] for kind in ("covariant", "backward"))
    assert abs(covariant.v1_x) == pytest.approx(1, abs=1e-6)
    assert covariant.v2_x / covariant.v2_y == pytest.approx(-3, abs=1e-5)
    assert abs(backward.v2_y) == pytest.approx(1, abs=1e-6)


def test_a_models_name_gives_way_to_a_fixed_column(lyap):
    model = ("-e", "par lambda_1=1", "-e", "time' = -lambda_1*time", "--init", 5, "--time", 1, "--csv")
    orbit = table(lyap("run", *model, "--orbit"))
    assert list(orbit.time_) == pytest.approx(list(5 * np.exp(-orbit.time)))
    rows = table(lyap("sweep", *model, "--vary", "lambda_1=2:3:2"))
    assert list(rows.lambda_1_) == [2, 3] and list(rows.lambda_1) == pytest.approx([-2, -3])


def test_the_orbit_as_csv_is_the_solution(lyap):
    orbit = table(lyap("run", *SHEAR, "--time", 3, "--orbit", "--samples", 50, "--csv"))
    assert list(orbit.columns) == ["time", "x", "y", "local_exponent"] and 45 <= len(orbit) <= 50
    expected = np.array([expm(time * SHEAR_MATRIX) @ [1, 1] for time in orbit.time])
    assert orbit[["x", "y"]].to_numpy() == pytest.approx(expected, abs=1e-6)


def test_windows_as_a_series_and_as_a_histogram(lyap):
    lyap("run", "lorenz", "--time", 200, "--transient", 20, "--window", 2, "--save", "r.json")
    series = table(lyap("result", "r.json", "--csv"))
    assert len(series) == 100
    assert list(series.filter(like="lambda").sum(axis=1)) == pytest.approx([-41 / 3] * 100, abs=1e-5)
    bins = table(lyap("result", "r.json", "--csv", "--show", "histogram")).query("index == 1")
    assert bins["count"].sum() == 100
    assert (bins.density * (bins.upper - bins.lower)).sum() == pytest.approx(1)
    assert "--orbit" in lyap("result", "r.json", "--show", "orbit", status=2).stderr


def test_megno_tends_to_two_on_a_torus(lyap):
    series = table(lyap("run", "quartic", "--set", "alpha=6", "--time", 5000, "--indicators", "--csv"))
    assert " ".join(series) == "time megno log10_sali log10_gali_2 log10_gali_3 log10_gali_4"
    assert series.megno.iloc[-1] == pytest.approx(2, abs=0.15)


def test_an_ensembles_csv_is_the_mean_of_its_members(lyap):
    lyap("run", "henon", "--time", 2000, "--transient", 100, "--trajectories", 12, "--save", "r.json")
    members = table(lyap("result", "r.json", "--csv", "--show", "members"))
    assert len(members) == 12
    assert table(lyap("result", "r.json", "--csv"))["lambda"][0] == pytest.approx(members.lambda_1.mean())


def test_a_record_runs_again_without_its_model_file(lyap, tmp_path):
    (tmp_path / "m.ode").write_text(LORENZ)
    settings = ("--set", "rho=30", "--seed", 2**63 + 1, "--precision", 0.02)
    first = lyap.json("run", "m.ode", *settings, "--save", "r.json")
    (tmp_path / "m.ode").unlink()
    again = lyap("rerun", "r.json", "--json")
    assert json.loads(again.stdout)["exponents"] == first["exponents"]
    assert "are the recorded ones" in again.stderr
    changed = lyap.json("rerun", "r.json", "--set", "rho=0.5")
    assert changed["exponents"][0] == pytest.approx((-11 + math.sqrt(101)) / 2, abs=0.03)
    assert "lyap rerun r.json" in lyap("run", "r.json", status=2).stderr


def test_a_record_keeps_the_builtin_that_it_was_made_with(lyap):
    record = lyap.json("run", "lorenz", "--time", 1)
    record["model"]["text"] = "x' = -4*x\n"
    done = lyap("rerun", "-", "--json", stdin=json.dumps(record))
    assert json.loads(done.stdout)["exponents"] == pytest.approx([-4])
    assert "not the recorded one" in done.stderr


@pytest.mark.parametrize("text", ["", "{}", '{"spec": ', "[1]", "time,lambda_1\n"])
def test_what_is_no_record_is_refused(lyap, text):
    assert "result" in lyap("rerun", "-", stdin=text, status=2).stderr


def test_a_full_disk_is_an_error_and_the_other_copy_is_kept(lyap, tmp_path):
    with open("/dev/full", "w") as full:
        process = lyap.start("run", *SHEAR, "--time", 1, "--save", "r.json", stdout=full)
    assert "No space" in process.communicate()[1] and process.returncode == 1
    assert len(json.loads((tmp_path / "r.json").read_text())["exponents"]) == 2


def test_a_refused_job_leaves_the_saved_file_alone(lyap, tmp_path):
    (tmp_path / "r.json").write_text("precious")
    lyap("run", "lorentz", "--save", "r.json", status=2)
    assert (tmp_path / "r.json").read_text() == "precious"


def test_every_command_has_help_with_examples(lyap):
    listing = lyap("--help").stdout.split("Subcommands:")[1].split("Examples:")[0]
    commands = set(re.findall(r"^  (\w+) ", listing, re.M))
    assert set("run compare sweep submit watch result cancel jobs systems health".split()) <= commands
    for command in commands:
        assert f"lyap {command}" in lyap("help", command).stdout.split("Examples:")[1]
