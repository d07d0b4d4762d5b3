"""The HTML report and its plots."""

import base64
import json
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from support import EXAMPLES, command, shared_run, study

import riskopt

# Markup, mathematical text, a formula, a path, a control character and a legend's hidden entry in one.
HOSTILE = "_<script>$\\x$&[b]/..\x07"
SHOWN = HOSTILE.replace("\x07", "")
MARGIN = """
variables:
  R: {distribution: normal, mean: m, std: 3}
  S: {distribution: normal, mean: 10, std: 4}
limit_states: {bending: R - S}
"""


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.parts = [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(" ".join(self.parts).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.parts.append(data)

    @property
    def downloads(self):
        links = [each for tag, each in self.tags if tag == "a"]
        return {each["download"]: base64.b64decode(each["href"].split(",")[1]) for each in links}


def written(loaded, folder, **more):
    riskopt.write(shared_run(loaded), loaded, report=folder / "report.html", **more)
    return Page(folder / "report.html")


def test_answer_comes_first_and_nothing_is_loaded(tmp_path):
    page = written(study("title: A beam\nparameters: {m: 25, idle: 1}" + MARGIN), tmp_path)
    # (25 - 10) / 5 = 3, and Phi(-3) = 1.35e-3
    order = ["index is 3.00 for 1 year, a failure probability of 1.3·10⁻³", "no formula uses 'idle'", "Results"]
    order += ["Inputs", "Assumptions", "Check by sampling", "Provenance"]
    places = [page.text.index(each) for each in order]
    assert places == sorted(places)
    addresses = [value for _, each in page.tags for key, value in each.items() if key.endswith(("href", "src"))]
    assert addresses
    assert all(each.startswith(("#", "data:")) for each in addresses)
    assert not {"script", "link", "iframe", "img"} & {tag for tag, _ in page.tags}


def test_embedded_study_runs_again(tmp_path):
    (tmp_path / "means.csv").write_text("label,m\nweak,20\nstrong,30\n")
    (tmp_path / "a.yaml").write_text("format: 1\nkind: reliability\nsituations: {beam: {file: means.csv}}" + MARGIN)
    files = written(riskopt.load(tmp_path / "a.yaml"), tmp_path).downloads
    again = riskopt.run(riskopt.loads(files.pop("study.yaml"), files=files))
    assert [each.beta for each in again.situations] == pytest.approx([2, 4])
    assert again.provenance.study_hash in Page(tmp_path / "report.html").text


def test_study_from_a_mapping_is_embedded_too(tmp_path):
    variables = {"S": {"distribution": "normal", "mean": 0, "std": 1}}
    loaded = riskopt.load({"format": 1, "kind": "reliability", "variables": variables, "limit_states": {"g": "2 - S"}})
    assert riskopt.loads(written(loaded, tmp_path).downloads["study.yaml"]).hash == loaded.hash


@pytest.mark.parametrize(
    ("name", "plots"),
    [
        ("beam-reliability-design", {"sensitivities"}),
        ("life-safety-governs", {"sweep", "cell-01-cost-curve", "cell-03-cost-curve"}),
        ("eurocode-load-factors", {"index-by-case", "index-by-value", "index-distribution", "factors"}),
        ("existing-bridge", {"tree", "risk-profile", "loss-curve", "tornado"}),
        ("proof-load-decision", {"flips"}),
        ("beam-pareto", {"pareto-front", "design"}),
        ("implicit-safety", {"cost-curve"}),
        ("wind-maxima", {"probability-paper"}),
    ],
)
def test_every_kind_has_its_plots(name, plots, tmp_path):
    loaded = riskopt.load(EXAMPLES / f"{name}.yaml")
    page = written(loaded, tmp_path, plots=tmp_path / "plots", xlsx=tmp_path / "a.xlsx", csv=tmp_path / "a.csv")
    for plot in plots:
        (drawing,) = list((tmp_path / "plots").glob(f"{plot}.svg")) or (tmp_path / "plots").glob(f"cell-01-{plot}.svg")
        assert ElementTree.parse(drawing).findall(".//{*}text")
        assert drawing.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
    assert [tag for tag, _ in page.tags].count("svg") == len(list((tmp_path / "plots").glob("*.svg")))
    assert not re.search(r"\b(None|nan|inf)\b", page.text.split("Inputs")[0])


def test_structures_that_are_sized_to_one_index_are_plotted_by_their_sizes():
    text = MARGIN.replace("mean: m", "mean: z").replace("mean: 10", "mean: s") + "design: {variable: z, beta: 3}\n"
    (axes,) = riskopt.run(study(text + "situations: {s: [10, 20]}")).plot().axes
    assert [bar.get_width() for bar in axes.patches] == pytest.approx([25, 35], abs=1e-3)
    (axes,) = riskopt.run(study(text + "situations: {s: {from: 10, to: 20, steps: 41}}")).plot().axes
    assert axes.get_xlabel() == "size z"
    assert axes.lines[0].get_xdata()[[0, -1]] == pytest.approx([25, 35], abs=1e-3)


def test_check_names_a_situation_by_its_label_where_that_is_a_short_name(tmp_path):
    cases = "situations: {bridge: {cases: {Elm: {parameters: {m: 20}}, Oak: {parameters: {m: 30}}}}}"
    for axis, name in ((cases, "Elm"), ("situations: {m: [20, 30]}", "situation 1")):
        (path := tmp_path / "study.yaml").write_text(f"format: 1\nkind: reliability{MARGIN}{axis}")
        assert re.search(f"^{name} +least safe", command("run", path, "--processes", 1).stdout, re.MULTILINE)


def test_target_grid_stands_beside_the_published_one(tmp_path):
    text = """
variables:
  R: {distribution: lognormal, mean: 1, cov: 0.2}
  S: {distribution: lognormal, mean: 1, cov: 0.3}
limit_states: {collapse: p*R - S}
design: {variable: p}
costs: {construction: 1 + C*p, interest_rate: 0.03}
consequences: {collapse: {cost: H}}
target: {published: jcss}
sweep: {C: [0.1, 0.01], H: [2, 10]}
"""
    loaded = study(text, "target")
    result = riskopt.run(loaded)
    riskopt.write(result, loaded, plots=tmp_path)
    shown = {each.text for each in ElementTree.parse(tmp_path / "target-grid.svg").findall(".//{*}text")}
    assert {f"{cell.result.beta_target:.2f}" for cell in result.cells} <= shown
    assert {"3.10", "3.30", "3.70", "4.20", "4.40", "4.70"} <= shown  # JCSS Probabilistic Model Code


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("reliability", "situations: {@: {cases: {@: {parameters: {m: 20}}, b: {parameters: {m: 25}}}}}" + MARGIN),
        ("reliability", "sweep: {@: {cases: {@: {parameters: {m: 20}}, b: {parameters: {m: 25}}}}}" + MARGIN),
        ("decision", "tree: {decision: @, branches: {@: {cost: 1}, b: {cost: 2}}}"),
    ],
)
def test_labels_stay_text(kind, text, tmp_path):
    loaded = study(f"title: @\n{text}".replace("@", json.dumps(HOSTILE)), kind)
    page = written(loaded, tmp_path, plots=tmp_path / "plots")
    assert "script" not in {tag for tag, _ in page.tags}
    assert page.text.count(SHOWN) > 3
    drawn = [each.text or "" for file in tmp_path.glob("plots/*.svg") for each in ElementTree.parse(file).iter()]
    assert SHOWN in map(str.strip, drawn)
    assert all(re.fullmatch(r"[a-z0-9-]+\.(svg|png)", file.name) for file in (tmp_path / "plots").iterdir())
    assert "<script" not in riskopt.run(loaded)._repr_html_()


def test_model_of_the_catalogue_is_spelt_out(tmp_path):
    page = written(study("variables: {Q: {model: snow, mean: 2}}\nlimit_states: {g: 9 - Q}"), tmp_path)
    assert re.search(r"Q gumbel 2 cov 0.4 0.98 fractile model snow \(.*Table B.2", page.text)


def test_jupyter_shows_tables_and_warnings():
    shown = riskopt.run(study("parameters: {m: 25, idle: 1}" + MARGIN))._repr_html_()
    assert '<td class="number">3.000</td>' in shown
    assert "idle" in shown


@pytest.mark.parametrize(
    ("kind", "text", "words"),
    [
        (
            "reliability",
            "variables: {S: {distribution: lognormal, mean: 1, cov: 0.1}}\nlimit_states: {g: S}",
            "cannot fail",
        ),
        ("decision", "tree: {chance: c, branches: {a: {probability: 1}}}", "expected cost is 0"),
        ("decision", "tree: {decision: d, branches: {a: {cost: -5}, b: {cost: -5}}}", "Equally good: b"),
    ],
)
def test_degenerate_results_have_a_report(kind, text, words, tmp_path):
    assert words in written(study(text, kind), tmp_path).text


def test_large_tree_is_drawn_in_part_with_its_best_policy(tmp_path):
    options = {f"option {k}": {"cost": abs(k - 77)} for k in range(200)}
    loaded = riskopt.load({"format": 1, "kind": "decision", "tree": {"decision": "d", "branches": options}})
    page = written(loaded, tmp_path, plots=tmp_path)
    assert "which are not drawn" in page.text
    assert "option 77" in (tmp_path / "tree.svg").read_text(encoding="utf-8")


def test_command_line_writes_beside_json(tmp_path):
    flags = ["--report", "r.html", "--plots", "plots", "--csv", "t.csv", "--xlsx", "t.xlsx"]
    done = command("run", EXAMPLES / "beam-reliability-design.yaml", "--json", *flags, cwd=tmp_path)
    assert json.loads(done.stdout)["beta"]["mean"] == pytest.approx(4.2)
    assert sorted(each.name for each in tmp_path.iterdir()) == ["plots", "r.html", "t.csv", "t.xlsx"]


@pytest.mark.parametrize(("spreads", "titles"), [([1, 2, 3, 4], [""]), ([1, 2, 3, 4, 5], ["0", "10"])])
def test_a_sweep_with_more_lines_than_colours_gets_a_panel_for_each_value_of_its_first_axis(spreads, titles):
    text = "variables: {S: {distribution: normal, mean: m, std: s}}\nlimit_states: {g: r - S}\nmethod: {check: false}\n"
    panels = riskopt.run(study(text + f"sweep: {{m: [0, 10], r: [11, 12, 13, 14, 15, 16], s: {spreads}}}")).plot().axes
    assert [axes.get_title() for axes in panels] == titles
    drawn = [line.get_ydata()[0] for axes in panels for line in axes.lines if len(line.get_xdata())]
    assert drawn == pytest.approx([(11 - m) / s for m in (0, 10) for s in spreads])
