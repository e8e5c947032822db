"""Write single_top.root, spectrum.root and download.root with ROOT itself. Run it in this folder.

Labels are set out of order, and in another order in each object, so that a reader that goes by
position gets a wrong result.
"""

from array import array
from pathlib import Path

import ROOT
import yaml

CONFIGS = Path(__file__).resolve().parents[3] / "configs"
ROOT.TH1.AddDirectory(False)


def doubles(numbers):
    return array("d", numbers)


def set_labels(axis, labels):
    for i in reversed(range(len(labels))):
        axis.SetBinLabel(i + 1, labels[i])


def labelled(name, contents, kind=ROOT.TH1D, title=""):
    histogram = kind(name, title, len(contents), 0, len(contents))
    set_labels(histogram.GetXaxis(), list(contents))
    for i, content in enumerate(contents.values()):
        histogram.SetBinContent(i + 1, content)
    histogram.Write()


def binned(name, edges, contents, errors=(), title="", kind=ROOT.TH1D):
    histogram = kind(name, title, len(contents), doubles(edges))
    for i, content in enumerate(contents):
        histogram.SetBinContent(i + 1, content)
    for i, error in enumerate(errors):
        histogram.SetBinError(i + 1, error)
    histogram.Write()
    return histogram


def grid(name, x, y, content, title=""):
    """`x` and `y` are labels, or edges; content(i, j) counts from zero."""
    edges = [range(len(a) + 1) if isinstance(a[0], str) else a for a in (x, y)]
    nx, ny = (len(a) - 1 for a in edges)
    histogram = ROOT.TH2D(name, title, nx, doubles(edges[0]), ny, doubles(edges[1]))
    for axis, keys in ((histogram.GetXaxis(), x), (histogram.GetYaxis(), y)):
        if isinstance(keys[0], str):
            set_labels(axis, keys)
    for i in range(nx):
        for j in range(ny):
            histogram.SetBinContent(i + 1, j + 1, content(i, j))
    histogram.Write()


def vector(name, numbers):
    ROOT.TVectorD(len(numbers), doubles(numbers)).Write(name)


def matrices(name, rows):
    flat = doubles([x for row in rows for x in row])
    ROOT.TMatrixD(len(rows), len(rows), flat).Write(f"{name}_matrix")
    ROOT.TMatrixDSym(len(rows), flat).Write(f"{name}_sym")


def snapshot(path, name, columns, output):
    """A tree from C++ expressions for its entries."""
    frame = ROOT.RDataFrame(2)
    for column, (kind, entries) in columns.items():
        frame = frame.Define(column, f"return std::vector<{kind}>{{{entries}}}[rdfentry_];")
    options = ROOT.RDF.RSnapshotOptions()
    options.fMode, options.fOutputFormat = "UPDATE", output
    options.fVector2RVec = False
    frame.Snapshot(name, path, list(columns), options)


def cpp(items):
    def one(item):
        if isinstance(item, list):
            return f"{{{cpp(item)}}}"
        return f'std::string("{item}")' if isinstance(item, str) else repr(item)

    return ", ".join(map(one, items))


def single_top():
    data = yaml.safe_load((CONFIGS / "single_top_8tev.yaml").read_text())
    names, sources = list(data["measurements"]), list(data["sources"])
    x = {name: m["value"] for name, m in data["measurements"].items()}
    percent = {
        name: {k: float(u[:-1]) for k, u in m["uncertainties"].items()}
        for name, m in data["measurements"].items()
    }
    u = {name: {k: percent[name].get(k, 0) * x[name] / 100 for k in sources} for name in names}
    with ROOT.TFile("single_top.root", "RECREATE") as file:
        labelled("values", x, ROOT.TH1F, ";;#sigma [pb]")
        for k in sources:
            labelled(f"shift_{k}", {n: u[n][k] for n in reversed(names)})
            labelled(f"var_{k}_up", {n: x[n] + 1.25 * u[n][k] for n in names})
            labelled(f"var_{k}_down", {n: x[n] - 0.75 * u[n][k] for n in reversed(names)})
        rows = [*sources[::-1], "value"]
        full = {n: u[n] | {"value": x[n]} for n in names}
        grid("table", names, rows, lambda i, j: full[names[i]][rows[j]])
        grid("transposed", sources, names[::-1], lambda i, j: u[names[1 - j]][sources[i]])
        b = [u[n]["b_tagging"] for n in names]
        rho = [[1, 0.5], [0.5, 1]]
        covariance = [[rho[i][j] * b[i] * b[j] for j in (0, 1)] for i in (0, 1)]
        grid("b_cov_th2", names[::-1], names, lambda i, j: covariance[1 - i][j])
        grid("b_corr_th2", names, names[::-1], lambda i, j: rho[i][1 - j])
        matrices("b_cov", covariance)
        matrices("b_corr", rho)
        file.mkdir("vectors").cd()
        vector("values", list(x.values()))
        for k in sources:
            vector(f"shift_{k}", [u[n][k] for n in names])
        file.mkdir("graphs").cd()
        points, y, zero = doubles([1, 2]), doubles(x.values()), doubles([0, 0])
        for k in sources:
            low, mean, high = (doubles(f * u[n][k] for n in names) for f in (0.75, 1, 1.25))
            ROOT.TGraphErrors(2, points, y, zero, mean).Write(f"sym_{k}")
            ROOT.TGraphAsymmErrors(2, points, y, zero, zero, low, high).Write(f"asym_{k}")
    common = {"name": ("std::string", cpp(names)), "xsec": ("double", cpp(x.values()))}
    flat = {f"unc_{k}": ("double", cpp(float(u[n][k]) for n in names)) for k in sources}
    ragged = {
        "source": ("std::vector<std::string>", cpp(list(percent[n]) for n in names)),
        "size": ("std::vector<float>", cpp(list(percent[n].values()) for n in names)),
    }
    formats = ROOT.RDF.ESnapshotOutputFormat
    for kind, output in (("tree", formats.kTTree), ("ntuple", formats.kRNTuple)):
        snapshot("single_top.root", f"flat_{kind}", common | flat, output)
        snapshot("single_top.root", f"ragged_{kind}", common | ragged, output)


def spectrum():
    """Measurement B of binned_spectrum.yaml, in pb/MeV against MeV, and some odd objects."""
    b = yaml.safe_load((CONFIGS / "binned_spectrum.yaml").read_text())["measurements"]["B"]
    edges, x = [1e3 * edge for edge in b["bins"]], [1e-6 * value for value in b["values"]]
    covariance = [[1e-12 * c for c in row] for row in b["uncertainties"]["stat"]["covariance"]]
    stat = [covariance[i][i] ** 0.5 for i in range(4)]
    rho = [[covariance[i][j] / stat[i] / stat[j] for j in range(4)] for i in range(4)]
    title = ";p_{T} [MeV];d#sigma/dp_{T} [pb/MeV]"
    with ROOT.TFile("spectrum.root", "RECREATE"):
        values = binned("values", edges, x, stat, title)
        for k in ("lumi", "jes", "model"):
            given = b["uncertainties"][k]
            sizes = [float(u[:-1]) for u in (given if isinstance(given, list) else [given] * 4)]
            binned(k, [*edges, 4e5], [*(u * v / 100 for u, v in zip(sizes, x, strict=True)), 1e-9])
        graph = ROOT.TGraphAsymmErrors(values)
        graph.GetXaxis().SetTitle("p_{T} [MeV]")
        graph.GetYaxis().SetTitle("d#sigma/dp_{T} [pb/MeV]")
        graph.Write("graph")
        vector("vector", x)
        grid("cov_th2", edges, edges, lambda i, j: covariance[i][j])
        grid("cov_indexed", range(5), range(5), lambda i, j: covariance[i][j] * (i <= j))
        matrices("cov", covariance)
        matrices("corr", rho)
        binned("other_edges", [0, 4e4, 1e5, 1.5e5, 2.5e5], stat)
        grid("double", [0, 1, 3], [10, 20, 40, 80], lambda i, j: 10 * (i + 1) + j + 1)
        grid("double_shift", [0, 1, 3], [10, 20, 40, 80], lambda i, j: i + 0.1 * (j + 1))
        flowing = ROOT.TH1D("flowing", "", 3, 0, 3)
        flowing.Sumw2()
        for value in (0.5, 0.5, 2.5, 7):
            flowing.Fill(value)
        flowing.Write()
        grown = ROOT.TH1D("grown", "", 2, 0, 2)
        for label, weight in (("b", 2.0), ("a", 1.0), ("c", 3.0)):
            grown.Fill(label, weight)
        grown.Write()
        partial = ROOT.TH1D("partial", "", 2, 0, 2)
        partial.GetXaxis().SetBinLabel(2, "b")
        partial.SetBinContent(1, 1)
        partial.Write()
        labelled("twice", {"a": 1.0, "a ": 2.0})
        ROOT.TProfile("profile", "", 2, 0, 2).Write()


def download():
    """Objects named as in HEPData's ROOT download, with constructed numbers."""
    edges, axis = [0, 10, 20, 40], ";PT [GEV];"
    with ROOT.TFile("download.root", "RECREATE") as file:
        file.mkdir("Table 1").cd()
        for suffix, label, contents in (
            ("", "SIG [PB/GEV]", [10.1, 0, 2.5]),
            ("_e1", "stat", [0.5, 0, 0.2]),
            ("_e2plus", "sys,jes_plus", [0.3, 0, -0.1]),
            ("_e2minus", "sys,jes_minus", [-0.1, 0, 0.3]),
        ):
            binned(f"Hist1D_y1{suffix}", edges, contents, [9, 9, 9], axis + label, ROOT.TH1F)
        file.mkdir("Table 2").cd()
        grid("Hist2D_y1", edges, edges, lambda i, j: 100 if i == j else -20)


if __name__ == "__main__":
    single_top()
    spectrum()
    download()
