import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import numba
import numpy as np
import pytest
import uproot
import yaml
from scipy.stats import norm
from support import CONFIGS, DATA, HEPBLUE, hadd, in_root, needs_hadd, needs_root

import hepblue
from hepblue.toys import run

PEELLE, SINGLE_TOP = CONFIGS / "peelle.yaml", CONFIGS / "single_top_8tev.yaml"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def two_observables():
    measurements = {
        name: {"value": value, "observable": observable, "uncertainties": {"a": 0.2, "b": "10%"}}
        for name, value, observable in [("A", 1, "x/y"), ("B", 1.2, "x/y"), ("C", 5, "z")]
    }
    sources = {"a": {"correlation": 0}, "b": {"correlation": 0.5}}
    Path("two.yaml").write_text(yaml.dump({"measurements": measurements, "sources": sources}))
    return "two.yaml"


@pytest.fixture
def toys(cli):
    """The JSON of a run that must succeed."""

    def data(*argv):
        done = cli("toys", *argv, "--json")
        assert done.status == 0, done.err
        return json.loads(done.out)

    return data


def contents(path):
    """Every histogram and branch but the list of runs, by name."""
    found = {}
    with uproot.open(path) as file:
        for name, kind in file.classnames(cycle=False).items():
            if kind == "TH1D":
                found[name] = file[name].values(flow=True)
                found[f"{name} edges"] = file[name].axis().edges()
            elif kind == "TTree" and name != "runs":
                found |= {f"{name}/{k}": v for k, v in file[name].arrays(library="np").items()}
    return found


def assert_same(path, expected):
    found, expected = contents(path), contents(expected)
    assert found.keys() == expected.keys()
    for name, values in expected.items():
        if name.endswith("sums"):
            assert found[name] == pytest.approx(values, rel=1e-9, abs=1e-9)
        else:
            assert np.array_equal(found[name], values), name


def test_json_has_the_fixed_keys(toys):
    data = toys(SINGLE_TOP, "-n", "2e3", "--seed", 5)
    assert (data["toys"], data["seed"]) == (2000, 5)
    assert data["truth"] == {"combined": pytest.approx(85.284, abs=1e-3)}
    for method in ("standard", "iterative"):
        keys = data["methods"][method]["combined"].keys()
        assert keys >= {"bias", "bias_error", "rms", "pull_mean", "pull_std", "coverage"}


def test_the_report_gives_a_verdict(cli):
    done = cli("toys", SINGLE_TOP)
    assert done.err == ""
    assert max(map(len, done.out.splitlines())) <= 80
    text = " ".join(done.out.split())
    assert "Standard BLUE: biased low by 2.1" in text
    assert "Iterative BLUE: no bias that matters; its uncertainty covers 68.8%, but" in text
    assert "heavy low tail: 5.6% are below -2 and 1.5% below -3" in text
    sound = cli("toys", CONFIGS / "top_mass_world_2014.yaml", "-n", 20_000).out
    assert "its uncertainty covers as it should" in " ".join(sound.split())
    assert "heavy" not in sound
    assert "0.0000" not in cli("toys", PEELLE).out  # its iterative bias is exactly zero


def test_a_heavy_tail_is_not_called_too_much_coverage(cli, toys):
    sizes = {"A": "45%", "B": "35%"}
    measurements = {name: {"value": 1, "uncertainties": {"r": r}} for name, r in sizes.items()}
    document = {"measurements": measurements, "sources": {"r": {"correlation": 0.7}}}
    Path("in.json").write_text(json.dumps(document))
    data = toys("in.json")
    # The result t is Gaussian with the width s, and its pull is (t - 1) / (s |t|).
    s = 0.45 * 0.35 * np.sqrt((1 - 0.7**2) / (0.45**2 + 0.35**2 - 2 * 0.7 * 0.45 * 0.35))
    t = 1 + s * norm.ppf((np.arange(10**5) + 0.5) / 10**5)
    pull, found = (t - 1) / (s * abs(t)), data["methods"]["iterative"]["combined"]
    assert found["coverage_95"] == pytest.approx((abs(pull) < 1.96).mean(), abs=0.004)
    for k in (2, 3):
        assert found[f"below_{k}"] == pytest.approx((pull < -k).mean(), abs=0.004)
        assert found[f"above_{k}"] == pytest.approx((pull > k).mean(), abs=1e-4)
    assert data["verdicts"]["iterative"]["combined"]["tails"] == "low"
    assert data["verdicts"]["control"]["combined"]["tails"] == "good"
    for options in ([], ["--truth", "1,2"]):
        text = " ".join(cli("toys", "in.json", *options).out.split())
        assert "heavy low tail" in text
        assert "covers too much" not in text


def test_a_seed_gives_the_toys_of_the_first_release(toys):
    stored = DATA / "format1" / "toys.root"
    now = toys(stored, "-n", 200, "--tree", "-o", "t.root")
    found = contents("t.root")
    for name, values in contents(stored).items():
        assert found[name] == pytest.approx(values, rel=1e-5, abs=1e-4), name
    then = toys(stored, "--report")
    assert "interpolated" in then["warnings"][0]
    for name in ("coverage_95", "below_2", "above_2", "below_3", "above_3"):
        old, new = (data["methods"]["standard"]["combined"][name] for data in (then, now))
        assert old == pytest.approx(new, abs=0.01)


@pytest.mark.parametrize("terminal", [True, False])
def test_a_terminal_is_told_of_compilation(cli, monkeypatch, terminal):
    def compiling(*arguments, **options):
        numba.njit(lambda: 1)()
        return plan(*arguments, **options)

    plan = run.Plan
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    cli("toys", PEELLE, "-n", 10)
    assert cli("toys", PEELLE, "-n", 10).err == ""
    monkeypatch.setattr(run, "Plan", compiling)
    assert cli("toys", PEELLE, "-n", 10).err.count("compiling") == terminal


def test_failed_toys_are_counted_and_warned_of(cli):
    entry = {"value": 9, "uncertainties": {"a": {"size": 3, "variance": [0, 1, 0]}, "b": "40%"}}
    sources = {"a": {"correlation": 0}, "b": {"correlation": -0.8}}
    document = {"measurements": dict.fromkeys("ABC", entry), "sources": sources}
    Path("in.json").write_text(json.dumps(document))
    done = cli("toys", "in.json", "-n", 500, "--json")
    failed = json.loads(done.out)["failed"]["standard"]
    assert failed > 0
    assert f"{failed} of 500 toys have no standard result" in done.err


def test_the_file_holds_histograms_toys_and_input(toys):
    data = toys(SINGLE_TOP, "-n", 20_000, "--seed", 9, "-o", "t.root", "--tree")
    assert [path.name for path in Path().iterdir()] == ["t.root"]
    with uproot.open("t.root") as file:
        tree = file["toys"].arrays(library="np")
        assert tree["toy"].tolist() == list(range(20_000))
        assert tree["measured"].shape == (20_000, 2)
        for method in ("standard", "iterative", "control"):
            shift = tree[f"value_{method}"] - data["truth"]["combined"]
            for name, values in (("bias", shift), ("pull", shift / tree[f"uncertainty_{method}"])):
                counts, edges = file[f"{method}/combined/{name}"].to_numpy(flow=True)
                assert counts.tolist() == np.histogram(values, edges)[0].tolist()
        assert json.loads(file["hepblue"])["seed"] == 9
        stored = hepblue.from_dict(yaml.safe_load(str(file["input"])))
    assert hepblue.combine(stored).value == data["truth"]["combined"]


@needs_root
def test_root_reads_the_file(toys):
    data = toys(SINGLE_TOP, "-n", 20_000, "-o", "t.root", "--tree")
    found = in_root(
        """
file = ROOT.TFile("t.root")
h = file.Get("standard/combined/bias")
covered = file.Get("toys").GetEntries(f"abs(value_standard - {sys.argv[1]}) < uncertainty_standard")
print(json.dumps([h.ClassName(), h.GetTitle(), h.GetXaxis().GetTitle(), h.GetEntries(), covered,
                  h.GetStdDev()]))""",
        data["truth"]["combined"],
    )
    figures = data["methods"]["standard"]["combined"]
    assert found[:3] == ["TH1D", "Bias: combined, standard", "estimate - truth [pb]"]
    assert found[3:] == pytest.approx([20_000, 20_000 * figures["coverage"], figures["rms"]], 2e-3)


@pytest.mark.parametrize("options", [["--interval"], ["--truth", "1,2"]])
def test_a_file_reports_what_its_run_did(toys, options):
    assert toys(PEELLE, "-n", 1000, "-o", "t.root", *options) == toys("t.root", "--report")


@pytest.mark.parametrize(
    ("setting", "truths"),
    [
        ("2", [2]),
        ("80%", [1]),
        ("-1,2", [-1, 2]),
        ("1:2:3", [1, 1.5, 2]),
        ("combined=80%:160%:2", [1, 2]),
    ],
)
def test_truths(toys, setting, truths):
    data = toys(PEELLE, "-n", 10, f"--truth={setting}")
    found = [point["truth"]["combined"] for point in data.get("scan", [data])]
    assert found == pytest.approx(truths)


def test_truths_of_several_observables_move_together(toys, two_observables):
    result = hepblue.combine(hepblue.load(two_observables))["z"].value
    data = toys(two_observables, "-n", 10, "--truth", "x/y=1,3", "--truth", "50%,200%")
    assert [point["truth"] for point in data["scan"]] == [
        {"x/y": 1, "z": pytest.approx(result / 2)},
        {"x/y": 3, "z": pytest.approx(result * 2)},
    ]


def test_an_unbounded_interval_is_null(cli, toys):
    options = "wide.yaml", "-n", 2000, "--interval", "--level", "98%", "--without", "B"
    Path("wide.yaml").write_text(PEELLE.read_text().replace("0.2\n", "0.5\n"))
    assert toys(*options)["interval"]["high"] is None
    assert ", inf]" in cli("toys", *options).out


@needs_hadd
@pytest.mark.parametrize("scan", [[], ["--truth", "90%,110%"]])
def test_hadd_merges_shards_into_the_single_run(cli, toys, two_observables, scan):
    options = two_observables, "-n", 20_001, "--tree", *scan
    toys(*options, "-o", "whole.root")
    for shard in (1, 2, 3):
        toys(*options, "--shard", f"{shard}/3", "-o", f"{shard}.root")
    assert_same(hadd("merged.root", "1.root", "2.root", "3.root"), "whole.root")
    assert cli("toys", "merged.root", "--report") == cli("toys", "whole.root", "--report")


@needs_hadd
def test_a_merge_is_checked(cli, toys):
    for name, options in {
        "half": ["--shard", "1/2"],
        "whole": [],
        "seed": ["--seed", 2],
        "truth": ["--seed", 2, "--truth", 1.2501],
    }.items():
        toys(PEELLE, "-n", 100, "-o", f"{name}.root", *options)
    merged = toys(hadd("merged.root", "half.root", "seed.root"), "--report")
    assert (merged["toys"], merged["seed"]) == (150, None)
    assert "50 of the 100 toys of seed 1" in merged["warnings"][0]
    for other, message in (("whole.root", "twice"), ("truth.root", "different inputs, truths")):
        done = cli("toys", hadd("merged.root", "half.root", other), "--report")
        assert done.status == 2
        assert message in done.err


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGTERM])
def test_a_stopped_run_resumes_to_the_same_result(cli, toys, blow):
    options = [str(PEELLE), "-n", "2e6", "--threads", "1", "-o", "t.root"]
    with subprocess.Popen([*HEPBLUE, "toys", *options], stderr=subprocess.PIPE, text=True) as job:
        while not any(path.stat().st_size > 30_000 for path in Path().glob("*.checkpoint")):
            assert job.poll() is None
            time.sleep(0.005)
        job.send_signal(blow)
        assert blow == signal.SIGKILL or "same command resumes" in job.stderr.read()
    assert [path.suffix for path in Path().iterdir()] == [".checkpoint"]
    resumed = cli("toys", *options, "--json")
    assert resumed.err.startswith("resuming: ")
    assert [path.name for path in Path().iterdir()] == ["t.root"]
    assert json.loads(resumed.out) == toys(*options[:3])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-n", "0"], "whole number"),
        (["-n", "nan"], "whole number"),
        (["--shard", "3"], "I/N"),
        (["--shard", "0/3"], "1/N to N/N"),
        (["--tree"], "Add -o"),
        (["-o", "t.json"], "written as .root"),
        (["-o", "nowhere/t.root"], "does not exist"),
        (["--checkpoint", "."], "is a folder"),
        (["--level", "0.9"], "Add --interval"),
        (["--interval"], "needs one observable"),
        (["--truth", "1"], "several observables"),
        (["--truth", "zz=1"], "unknown observable"),
        (["--truth", "z=high"], "--truth z=high"),
        (["--truth", "z=1:2"], "FIRST:LAST:COUNT"),
        (["--truth", "z=1:200%:3"], "both in percent"),
        (["--truth", "z=1", "--truth", "z=2"], "given twice"),
        (["--truth", "z=1,2", "--truth", "x/y=1,2,3"], "move together"),
        (["--report"], "not a ROOT file"),
        (["--report", "--seed", "3"], "leave out --seed"),
    ],
)
def test_refusals(cli, two_observables, options, message):
    done = cli("toys", two_observables, *options)
    assert (done.status, done.out) == (2, "")
    assert message in done.err
    assert [path.name for path in Path().iterdir()] == ["two.yaml"]
