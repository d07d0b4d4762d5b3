"""These tests write results as plain data and restore them. The expected data are written out, not taken from a run."""

import copy
import json
import pickle
from dataclasses import dataclass, replace

import pytest

import riskopt
from riskopt.results import storage
from riskopt.results.base import Bar, Cell, Change, Check, FrozenDict, Provenance, Result, Summary, SweepResult
from riskopt.trees.graph import ExpectedCost, Tree, branches, new_tree, roll_back

HEADING = {
    "kind": "toy",
    "title": "Brücke γ",
    "warnings": ("Look twice.",),
    "provenance": Provenance("9", "ab", 7, 0.5),
}


@dataclass(frozen=True, kw_only=True)
class Toy(Result):
    """This result has one field of each shape that the kinds use."""

    beta: Summary
    before: Summary | None
    windows: tuple[tuple[float, float], ...]
    mixed: tuple[str, Summary]
    by_axis: dict[str, tuple[Summary, ...]]
    tree: Tree | None = None
    added_later: tuple[float, ...] = (1.0,)


TOY = Toy(
    **HEADING,
    beta=Summary(4.0, 0.5, 3.0, None),
    before=None,
    windows=((1.0, 2.0), (3.0, 8.0)),
    mixed=("steel", Summary(1.0, 0.0, 1.0, 1.0)),
    by_axis=FrozenDict({"span": (Summary(2.0, 0.0, 2.0, 2.0),)}),
    checks=(Check("situation 1", "least safe", None, 3.0, 3.1, (2.9, 3.3), 2),),
    tornado=(
        Bar("m", (1, 2, 3), FrozenDict({"index": (None, 4.0, 5.0)}), ("a", "a", "b"), (Change(2.5, "a", "b"),), 1),
    ),
)
DATA = {
    "format": 1,
    "kind": "toy",
    "title": "Brücke γ",
    "warnings": ["Look twice."],
    "provenance": {"version": "9", "study_hash": "ab", "seed": 7, "seconds": 0.5},
    "checks": [
        {
            "situation": "situation 1",
            "reason": "least safe",
            "limit_state": None,
            "beta": 3.0,
            "beta_sampling": 3.1,
            "beta_interval": [2.9, 3.3],
            "design_points": 2,
        }
    ],
    "tornado": [
        {
            "input": "m",
            "values": [1, 2, 3],
            "headlines": {"index": [None, 4.0, 5.0]},
            "governed_by": ["a", "a", "b"],
            "changes": [{"at": 2.5, "below": "a", "above": "b"}],
            "swing": 1,
        }
    ],
    "beta": {"mean": 4.0, "std": 0.5, "min": 3.0, "max": None},
    "before": None,
    "windows": [[1.0, 2.0], [3.0, 8.0]],
    "mixed": ["steel", {"mean": 1.0, "std": 0.0, "min": 1.0, "max": 1.0}],
    "by_axis": {"span": [{"mean": 2.0, "std": 0.0, "min": 2.0, "max": 2.0}]},
}


def holds(written, expected):
    """Return whether the data have all that is expected. A later release may add keys to any record."""
    if isinstance(expected, dict):
        return type(written) is dict and all(holds(written[key], value) for key, value in expected.items())
    if isinstance(expected, list):
        return type(written) is list and all(holds(*pair) for pair in zip(written, expected, strict=True))
    return written == expected


def test_a_result_is_written_in_the_types_of_json():
    assert holds(TOY.to_dict(), DATA)
    assert holds(json.loads(TOY.to_json()), DATA)


def test_plain_data_are_restored_as_frozen_records_and_tuples():
    restored = storage.restore(DATA, Toy)
    assert restored == TOY  # A list is not equal to a tuple, nor a mapping to a record.
    assert type(restored.by_axis) is type(restored.tornado[0].headlines) is FrozenDict


def test_an_optional_record_is_restored_when_it_is_there():
    assert storage.restore(DATA | {"before": DATA["beta"]}, Toy).before == Summary(4.0, 0.5, 3.0, None)


def test_a_key_that_an_old_result_lacks_gets_its_default_and_an_unknown_one_is_ignored():
    restored = storage.restore(DATA | {"of_a_later_release": [1, 2]}, Toy)
    assert (restored.added_later, restored.notes, restored.time, restored.tests) == ((1.0,), (), None, {})


def test_a_result_shares_nothing_with_its_plain_data():
    data = copy.deepcopy(DATA)
    restored = storage.restore(data, Toy)
    data["by_axis"].clear()
    restored.to_dict()["by_axis"].clear()
    assert restored == TOY


@pytest.mark.parametrize("number", [0.1 + 0.2, 5e-324, 1.7976931348623157e308, 1 / 3])
def test_json_keeps_every_digit(number):
    text = replace(TOY, added_later=(number,)).to_json()
    assert storage.restore(json.loads(text), Toy).added_later[0].hex() == number.hex()


@pytest.mark.parametrize("number", [float("nan"), float("inf")])
def test_a_number_that_json_lacks_is_refused_rather_than_written(number):
    with pytest.raises(ValueError, match="JSON"):
        replace(TOY, added_later=(number,)).to_json()


def test_a_sweep_has_each_cell_s_keys_beside_its_labels():
    labels = [{"span": 5, "use": "office"}, {"span": 7.5, "use": "12"}]
    cells = tuple(Cell(FrozenDict(own), replace(TOY, title=f"cell {k}")) for k, own in enumerate(labels))
    sweep = SweepResult(**HEADING, cells=cells)
    data = json.loads(sweep.to_json())
    assert holds(data["cells"], [DATA | {"labels": own, "title": f"cell {k}"} for k, own in enumerate(labels)])
    restored = storage.restore(data, Toy)
    assert restored == sweep == pickle.loads(pickle.dumps(restored))
    assert [list(map(type, cell.labels.values())) for cell in restored.cells] == [[int, str], [float, str]]


def test_a_tree_keeps_its_parallel_branches_and_shared_nodes():
    tree = new_tree()
    tree.add_nodes_from([(0, {"kind": "decision"}), (1, {"kind": "chance"}), (2, {"kind": "end"})])
    tree.add_edge(0, 1, label="leave", costs={})
    tree.add_edge(0, 1, label="paint", costs={"upkeep": 3.0})
    tree.add_edge(1, 2, label="fails", probability=0.25, costs={"failure": 80.0})
    tree.add_edge(1, 2, label="holds", probability=0.75, costs={})
    data = json.loads(replace(TOY, tree=tree).to_json())
    assert data["tree"]["nodes"][1] == {"id": 1, "kind": "chance"}
    assert data["tree"]["edges"][1] == {"from": 0, "to": 1, "label": "paint", "costs": {"upkeep": 3.0}}
    restored = storage.restore(data, Toy).tree
    assert [edge["label"] for _, edge in branches(restored, 1)] == ["fails", "holds"]
    assert roll_back(restored, ExpectedCost())[0] == 0.25 * 80
    with pytest.raises(Exception, match="Frozen"):
        restored.add_node(3)


@pytest.mark.parametrize(
    "data",
    [
        {key: value for key, value in DATA.items() if key != "beta"},
        DATA | {"provenance": {"version": "9"}},
        DATA | {"cells": [DATA]},  # This cell has no labels.
        DATA | {"tree": {"nodes": []}},
    ],
    ids=["field", "nested field", "labels", "edges"],
)
def test_a_result_that_is_not_whole_is_refused(data):
    with pytest.raises(riskopt.StudyError, match="not whole"):
        storage.restore(data, Toy)


@pytest.mark.parametrize("change", [{"format": 2}, {"format": None}, {"kind": "of a later release"}])
def test_an_unknown_format_or_kind_asks_for_an_upgrade(change):
    with pytest.raises(riskopt.StudyError, match="Upgrade riskopt"):
        riskopt.Result.from_dict(DATA | {"kind": "reliability"} | change)


def test_the_kind_in_the_data_picks_the_class():
    data = DATA | {"kind": "reliability", "reference_period": 50, "situations": []}
    restored = riskopt.Result.from_dict(data)
    assert type(restored) is riskopt.ReliabilityResult
    assert (restored.reference_period, restored.beta.min) == (50, 3.0)


@pytest.mark.parametrize("title", ["γ and é", "NaN, or Infinity", "a file name that is no Unicode: \udce9"])
def test_json_is_ascii_and_holds_any_title(title):
    text = replace(TOY, title=title).to_json()
    assert text.isascii()
    assert json.loads(text) == TOY.to_dict() | {"title": title}
