"""A model, a script or a program that was written for an earlier release keeps working."""

import json

import pytest

from scripts.record_interface import algorithms, signatures
from tests.algorithms import jobs
from tests.support import released

RELEASED = json.loads((released() / "interface.json").read_text("utf-8"))
# The released default kept ties that disagree with the lines. False still keeps them.
CORRECTED_DEFAULTS = {"grid_lines": {"skip_ties": None}}


@pytest.fixture(scope="module")
def today(application):
    return json.loads(json.dumps({"algorithms": algorithms(), "signatures": signatures()}))


@pytest.mark.parametrize("name", RELEASED["algorithms"])
def test_an_algorithm_takes_and_gives_all_that_it_did(today, name):
    old, new = RELEASED["algorithms"][name], today["algorithms"][name]
    assert old["outputs"].items() <= new["outputs"].items()
    for key, before in old["parameters"].items():
        now = new["parameters"][key]
        assert (key, now["type"], now["default"]) == (key, before["type"], before["default"])
        assert now["is_optional"] >= before["is_optional"], key
        # A choice can be given by its number.
        choices = before.get("choices", [])
        assert now.get("choices", [])[: len(choices)] == choices
    added = (key for key in new["parameters"] if key not in old["parameters"])
    assert [key for key in added if not new["parameters"][key]["is_optional"]] == []


def test_every_call_of_the_core_still_binds_in_the_same_way(today):
    for name, old in RELEASED["signatures"].items():
        new = today["signatures"][name]
        assert new["positional"][: len(old["positional"])] == old["positional"], name
        assert set(new["required"]) <= set(old["required"]) <= {*new["required"], *new["optional"]}
        defaults = {**old["optional"], **CORRECTED_DEFAULTS.get(name, {})}
        assert defaults.items() <= new["optional"].items(), name


def test_every_option_that_was_hidden_in_keywords_is_still_taken(today):
    for name, options in RELEASED["keywords"].items():
        assert set(options) <= set(today["signatures"][name]["optional"]), name


@pytest.mark.parametrize("name", RELEASED["fields"])
def test_a_layer_has_all_the_fields_that_it_had(run, materials, tmp_path, name):
    outputs = jobs.outputs(run.algorithm(name), tmp_path)
    wanted = {key: outputs[key] for key in ("OUTPUT", *RELEASED["fields"][name])}
    results = run(name, **jobs.inputs(name, materials), **wanted)
    for key, fields in RELEASED["fields"][name].items():
        assert set(fields) <= set(run.layer(results[key]).fields().names()), key
