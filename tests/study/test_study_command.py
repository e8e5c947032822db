"""`hepblue study` as a user runs it: configs, the ROOT file, its figures, and long runs."""

import json
import signal
import subprocess
import time

import numpy as np
import pytest
import uproot
from support import CONFIGS, HEPBLUE, hadd, in_root, needs_hadd, needs_root

from hepblue.errors import InputError
from hepblue.runs import Runner
from hepblue.study import Config, load_config, run_study
from hepblue.study.plots import figures
from hepblue.study.reading import read

SMALL = Config(sets=3000, toys=200)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    path = tmp_path_factory.mktemp("study") / "whole.root"
    run_study(SMALL).save(path)
    return path


def contents(path):
    with uproot.open(path) as file:
        found = file["sets"].arrays(library="np")
        histograms = file.items(filter_classname="TH*", cycle=False)
        return found | {name: histogram.values(flow=True) for name, histogram in histograms}


def assert_same(found, expected):
    assert found.keys() == expected.keys()
    for name, values in expected.items():
        assert np.array_equal(found[name], values), name


def test_options_override_the_config(cli, tmp_path):
    config, output = tmp_path / "c.yaml", tmp_path / "s.root"
    config.write_text("sets: 5e5\ntoys: 64\nseed: 7\nranges: {r: [0, 0.2], rhor: 1}\n")
    run = cli("study", config, "--sets", 50, "--sampler", "sobol", "-o", output, "--json")
    assert (run.status, run.err) == (0, "")
    ranges = {"sigma": [0, 1], "r": [0, 0.2], "rho0": [-1, 1], "rhor": [1, 1]}
    expected = {"sets": 50, "toys": 64, "seed": 7, "sampler": "sobol", "measurements": 2}
    data, found = json.loads(run.out), contents(output)
    assert data["config"] == expected | {"ranges": ranges}
    summary = data["selections"]["r < 0.2"]
    assert summary["sets"] == 50
    bias = np.median(abs(found["mean_standard"] - 1))
    assert summary["methods"]["standard"]["median_abs_bias"] == bias
    assert found["all/mean_standard_vs_rhor"][-2].sum() == 50  # the last bin, not the overflow
    assert sorted(tmp_path.iterdir()) == [config, output]


def test_the_text_fits_a_terminal(cli, tmp_path):
    run = cli("study", "--sets", 2000, "--toys", 100, "-o", tmp_path / "s.root")
    assert run.out.startswith("2 measurements: 2,000 sets × 100 toys, seed 1")
    assert "Failed toys: 0 standard, 0 iterative." in " ".join(run.out.split())
    assert max(map(len, run.out.splitlines())) <= 80


def test_histograms_hold_the_sets_of_their_cuts(whole):
    found = contents(whole)
    r = np.array([found["r1"], found["r2"]])
    ratios = r / [found["sigma1"], found["sigma2"]]
    positive = (found["rho0"] >= 0) & (found["rhor"] >= 0)
    difference = abs(found["mean_standard"] - 1) - abs(found["mean_iterative"] - 1)
    expected = {
        "r_below_050/mean_standard_positive": [found["mean_standard"][positive & (r < 0.5).all(0)]],
        "r_over_sigma_below_075/bias_difference_negative": [
            difference[~positive & (ratios < 0.75).all(0)]
        ],
        "all/pull_std_iterative_vs_ratio": [
            ratios.sum(0) / (2 + ratios.sum(0)),
            found["pull_std_iterative"],
        ],
        "all/mean_iterative_vs_mean_r": [r.sum(0) / 2, found["mean_iterative"]],
        "all/error_iterative_vs_standard": [found["error_standard"], found["error_iterative"]],
    }
    with uproot.open(whole) as file:
        for name, columns in expected.items():
            counts, _ = np.histogramdd(columns, [axis.edges() for axis in file[name].axes])
            assert counts.sum() > 100
            assert np.array_equal(file[name].values(), counts)
            assert found[name].sum() == len(columns[0])


@needs_root
def test_root_reads_the_tree_and_the_histograms(tmp_path):
    study = run_study(Config(sets=5, toys=50, measurements=3))
    study.save(tmp_path / "s.root")
    script = """
file = ROOT.TFile(sys.argv[1])
tree, h = file["sets"], file["all/mean_standard_vs_rho0"]
rows = [[entry.r3, entry.rho0_pairs[2], entry.mean_iterative] for entry in tree]
print(json.dumps([tree.ClassName(), h.ClassName(), h.GetEntries(), h.GetTitle(), rows]))"""
    sets = study.sets
    rows = np.transpose([sets["r3"], sets["rho0_pairs"][:, 2], sets["mean_iterative"]]).tolist()
    assert in_root(script, tmp_path / "s.root") == ["TTree", "TH2D", 5, "all sets", rows]


@needs_hadd
def test_hadd_merges_shards_into_the_single_run(cli, whole, tmp_path):
    shards = [tmp_path / f"{i}.root" for i in (1, 2, 3)]
    for i, path in enumerate(shards, 1):
        run = cli("study", "--sets", 3000, "--toys", 200, "--shard", f"{i}/3", "-o", path)
        assert "1,000 of 3,000 sets" in run.out
    merged = hadd(tmp_path / "merged.root", *shards)
    assert_same(contents(merged), contents(whole))
    assert next(figures(merged))[1].get_suptitle() == "2 measurements, 3,000 sets × 200 toys"
    with pytest.raises(InputError, match="twice"):
        next(figures(hadd(tmp_path / "twice.root", merged, shards[0])))


@needs_hadd
@pytest.mark.parametrize("ranges", [{}, {"sigma": 0.2, "r": 0.1, "rho0": 0, "rhor": 0.5}])
def test_another_seed_hides_no_duplicate_shard(tmp_path, ranges):
    for name, seed, shard in (("a", 1, 1), ("b", 2, 2), ("c", 2, 1)):
        config = Config(sets=20, toys=50, seed=seed, ranges=ranges)
        run_study(config, runner=Runner(shard=(shard, 2))).save(tmp_path / f"{name}.root")
    a, b, c = (tmp_path / f"{name}.root" for name in "abc")
    assert "30 of 40 sets" in read(hadd(tmp_path / "sound.root", a, b, c))[0]
    with pytest.raises(InputError, match="twice"):
        read(hadd(tmp_path / "twice.root", a, a, b))


def test_every_figure_of_the_paper_is_drawn(whole):
    drawn = dict(figures(whole))
    panels = [sum(ax.get_label() != "<colorbar>" for ax in f.axes) for f in drawn.values()]
    assert panels == [4, 4, 4, 2, 2, 2, 2, 4, 1, 6, 4, 2, 4, 4]  # as in the paper
    ax = drawn["01_mean_by_r"].axes[0]
    counts = contents(whole)["all/mean_standard_positive"][1:-1]
    assert ax.patches[0].get_data().values.sum() == counts.sum()
    assert ax.get_xlabel() == "mean estimate, standard"


def test_a_killed_run_resumes_and_ends_with_the_same_result(cli, tmp_path):
    output = tmp_path / "s.root"
    arguments = ["study", "--sets", "240", "--toys", "500000", "--threads", "1", "-o", str(output)]
    with subprocess.Popen([*HEPBLUE, *arguments]) as process:
        while process.poll() is None and not any(p.stat().st_size for p in tmp_path.iterdir()):
            time.sleep(0.02)
        time.sleep(0.05)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    assert not output.exists()
    assert cli(*arguments).err.startswith("resuming")
    found, expected = contents(output), run_study(Config(sets=240, toys=500_000)).sets
    assert_same({name: found[name] for name in expected}, expected)
    assert list(tmp_path.iterdir()) == [output]


def test_a_dask_cluster_gives_the_same_file(cli, cluster, whole, tmp_path):
    address, output = cluster.scheduler.address, tmp_path / "s.root"
    assert not cli(
        "study", "--sets", 3000, "--toys", 200, "--scheduler", address, "-o", output
    ).status
    assert_same(contents(output), contents(whole))


@pytest.mark.parametrize("path", sorted((CONFIGS / "study").iterdir()), ids=lambda path: path.stem)
def test_bundled_configs_have_the_papers_ranges(path):
    assert load_config(path).to_dict()["ranges"] == Config().to_dict()["ranges"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sets: 10\ntoy: 5", "c.yaml:2: toy: unknown key 'toy'. Did you mean 'toys'?"),
        ("sets: 0", "c.yaml:1: sets: 0 is not a whole number from 1"),
        ("toys: 1.5", "c.yaml:1: toys: 1.5 must be a whole number"),
        ("measurements: 1", "measurements: 1 is not a whole number from 2 to 50"),
        ("measurements: {a: {value: 1}}", "Run `hepblue toys`"),
        ("sampler: sobel", "Did you mean 'sobol'?"),
        ("sampler: sobol\ntoys: 1e8", "c.yaml:2: toys"),
        ("format: 2", "Upgrade hepblue"),
        ("ranges:\n  r: [0, 1]\n  rho0: [0, 1.2]", "c.yaml:3: ranges.rho0: 1.2 is outside [-1, 1]"),
        ("ranges: {sigma: [-1, 1]}", "ranges.sigma: -1.0 is outside"),
        ("ranges: {r: [0.5, 0.1]}", "Give [low, high]"),
        ("ranges: {r: [0, 1, 2]}", "ranges.r: must be"),
        ("ranges: {r3: 0.1}", "unknown parameter 'r3'"),
        ("ranges: {sigma2: 0, r: 0}", "measurement 2 has no uncertainty"),
        ("ranges: {r: 0, rho0: 1}", "c.yaml:1: ranges: these make the covariance singular"),
        ("measurements: 3\nranges: {rho0: 1, rhor: 1}", "singular"),
        ("measurements: 3\nranges: {rho0: [-1, -0.6]}", "Let the range go above -0.5"),
        ("- 1", "c.yaml:1: must be a mapping"),
    ],
)
def test_a_bad_config_is_refused_with_its_place(cli, tmp_path, text, message):
    (config := tmp_path / "c.yaml").write_text(text)
    run = cli("study", config, "-o", tmp_path / "s.root")
    assert (run.status, run.out) == (2, "")
    assert message in run.err
    assert list(tmp_path.iterdir()) == [config]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--toys", 1, "-o", "s.root"], "--toys: 1 is not"),
        (["-o", "s.json"], "End its name in .root"),
        (["-o", "absent/s.root"], "does not exist"),
        (["--sets", 2, "--shard", "1/3", "-o", "s.root"], "Use fewer shards"),
    ],
)
def test_bad_options_are_refused_before_the_run(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    run = cli("study", *arguments)
    assert run.status == 2
    assert message in run.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "settings",
    [{"sets": True}, {"toys": 2.5}, {"seed": np.nan}, {"ranges": {"r": np.nan}}, {"ranges": [1]}],
)
def test_python_settings_are_checked_too(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        Config(**settings)
