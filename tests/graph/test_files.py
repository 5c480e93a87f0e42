import importlib.resources
import json
import os
import warnings

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.random_graphs import random_graph
from support.shared import ROOT, shared

import rendergraph as rg

STORED = ROOT / "tests/graph/version_1.json"
TEXT = STORED.read_text("utf-8")
DOCUMENT = json.loads(TEXT)


@pytest.fixture
def load(tmp_path):
    def load_text(text, saved_as="utf-8", **options):
        path = tmp_path / "frame.json"
        path.write_bytes(text.encode(saved_as))
        return rg.load(path, **options)

    return load_text


def edited(old, new):
    assert old in TEXT
    return TEXT.replace(old, new, 1)


def test_a_stored_file_with_every_key_opens_whole_and_saves_the_same(tmp_path):
    graph = rg.load(STORED)
    assert graph.to_dict() == DOCUMENT
    assert graph.compile().culled == []
    graph.save(tmp_path / "copy.json")
    assert (tmp_path / "copy.json").read_text("utf-8") == TEXT


@pytest.mark.parametrize("seed", range(20))
def test_saving_keeps_the_plan(tmp_path, seed):
    graph = random_graph(seed, queues=True, lasting=True, hints=True)
    graph.save(tmp_path / "frame.json")
    assert rg.load(tmp_path / "frame.json").compile().to_dict() == graph.compile().to_dict()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_encodings(load, encoding):
    assert load(TEXT, encoding).to_dict() == DOCUMENT


def test_western_windows_text_is_read_with_a_warning(load):
    with pytest.warns(UserWarning, match="line 4: byte 0xE9.*Windows-1252"):
        assert load(TEXT, "cp1252").to_dict() == DOCUMENT


@pytest.mark.parametrize(("name", "page"), [("кадр", "cp1251"), ("フレーム", "cp932")])
def test_other_code_pages_must_be_named(load, name, page):
    text = edited("café", name)
    with pytest.raises(rg.FileError, match="line 4.*name its code page"):
        load(text, page)
    with warnings.catch_warnings(action="error"):
        assert load(text, page, encoding=page).name == name


def test_damaged_utf8_is_not_taken_for_a_code_page(tmp_path):
    (tmp_path / "frame.json").write_bytes(TEXT.encode().replace(b"bins", b"b\xefns"))
    with pytest.raises(rg.FileError, match="0xEF is not UTF-8"):
        rg.load(tmp_path / "frame.json")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\n", "\r\n"),
        ("\n", ' // a remark, with "quotes"\n'),
        ('"resources"', '/* a\n remark */ "resources"'),
        ("}\n  ]", "},\n  ]"),
        ("1920", "1920.0"),
        ("1920", '"1920"'),
        ("1048576", '"1,048,576"'),
        ("1048576", '"1 048 576"'),
        ('"width"', '" Width "'),
        ('"compute"', '"COMPUTE"'),
        ('"R8G8B8A8_UNORM"', '"vk_format_r8g8b8a8_unorm"'),
        ('"external": true', '"external": "TRUE"'),
        ('"external": true', '"external": true, "offset": null'),
    ],
)
def test_files_as_people_save_them(load, old, new):
    assert old in TEXT
    assert load(TEXT.replace(old, new)).to_dict() == DOCUMENT


def test_names_that_look_like_comments_are_left_alone(load):
    name = "a // b /* c */ ,]"
    assert load(edited("café", name) + "// the end").name == name


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2, "new": 1', "version 2.*upgrade rendergraph"),
        ('"rendergraph"', '"gltf"', "not a rendergraph file"),
        ('"width"', '"widht"', r"resources\[\d+\]: unknown key 'widht'; did you mean 'width'"),
        ("R8G8B8A8_UNORM", "R8G8B8A8_UNROM", "did you mean 'R8G8B8A8_UNORM'"),
        ('"write"', '"wrote"', r"passes\[0\].uses\[\d\].*did you mean 'write'"),
        ('"size": 1048576', '"size": "1.024"', "'bins': size must be a whole number"),
        ('"size": 1048576', '"size": 1.5', "'bins': size must be a whole number"),
        ('"size": 1048576', '"size": 1e999', "'bins': size must be a whole number"),
        ('"size": 1048576', '"size": 1, "Size": 2', "'size' is given twice"),
        ('"size": 1048576', '"size": 1, "size": 2', "'size' of 'bins' is given twice"),
        ('"mips": [0, 1]', '"mips": 1', r"\[first, count\]"),
        ('["prepass"]', '["prepas"]', "did you mean 'prepass'"),
        ('"name": "café",', '"name": "café"', "line 5, column 3"),
    ],
)
def test_a_doubtful_file_is_refused_with_the_place_and_the_cause(load, old, new, message):
    with pytest.raises(rg.InputError, match=f"frame.json.*{message}"):
        load(edited(old, new))


def test_a_missing_or_empty_file_is_named(tmp_path, load):
    with pytest.raises(rg.FileError, match="nothing.json: cannot read"):
        rg.load(tmp_path / "nothing.json")
    with pytest.raises(rg.FileError, match="is empty"):
        load(" \n")


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "frame.json").write_text("precious")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(rg.FileError, match="No space"):
        rg.load(STORED).save(tmp_path / "frame.json")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        "frame.json": "precious"
    }


def paths_in(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from paths_in(value[key], (*path, key))


WORDS = sorted(set(TEXT.split('"')[1::2]))
LEAVES = (
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.sampled_from(WORDS)
)
VALUES = st.recursive(
    LEAVES,
    lambda inner: st.lists(inner) | st.dictionaries(st.sampled_from(WORDS), inner),
    max_leaves=5,
)


def survives(read):
    """Reading and compiling may refuse, by a typed error. What is read is saved as it is read."""
    try:
        graph = read()
        graph.compile()
    except rg.InputError:
        return
    assert rg.Graph.from_dict(graph.to_dict()).to_dict() == graph.to_dict()


@given(st.sampled_from(list(paths_in(DOCUMENT))[1:]), VALUES)
def test_any_value_anywhere_is_read_or_refused(path, value):
    document = parent = json.loads(TEXT)
    for key in path[:-1]:
        parent = parent[key]
    parent[path[-1]] = value
    survives(lambda: rg.Graph.from_dict(document))


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@given(st.integers(0, len(TEXT)), st.integers(0, 20), st.binary(max_size=8))
def test_any_damage_to_the_bytes_is_read_or_refused(tmp_path, start, length, inserted):
    data = TEXT.encode()
    (tmp_path / "frame.json").write_bytes(data[:start] + inserted + data[start + length :])
    survives(lambda: rg.load(tmp_path / "frame.json"))


@pytest.mark.other_tools
class TestSchema:
    @pytest.fixture
    def validator(self):
        import jsonschema

        schema = json.loads((importlib.resources.files(rg) / "graph.schema.json").read_text())
        jsonschema.Draft202012Validator.check_schema(schema)
        return jsonschema.Draft202012Validator(schema)

    def test_it_takes_what_is_saved(self, validator):
        validator.validate(DOCUMENT)
        for seed in range(10):
            validator.validate(random_graph(seed, queues=True, lasting=True, hints=True).to_dict())

    def test_it_takes_an_engines_frame(self, validator):
        validator.validate(json.loads(shared("frames/o3de-main-1080p-msaa4.json").read_text()))

    @pytest.mark.parametrize(
        ("old", "new"), [('"width"', '"widht"'), ('"write"', '"wrote"'), ("1048576", "0")]
    )
    def test_it_refuses_mistakes(self, validator, old, new):
        assert not validator.is_valid(json.loads(edited(old, new)))

    def test_it_and_the_stored_file_have_every_key_that_is_read(self, validator):
        from rendergraph._graph.document import KEYS

        known = {key for keys in KEYS.values() for key in (*keys[0], *keys[1])}
        objects = [validator.schema, *validator.schema["$defs"].values()]
        assert {key for entry in objects for key in entry.get("properties", ())} == known
        assert known - set(WORDS) == {"$schema"}
