import csv
import io
import shlex
import sys
import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.shared import ROOT

import rendergraph as rg
from rendergraph._workbench.extras import EXTRAS
from rendergraph._workbench.tables import csv_text, to_pandas, write_csv


def cells(text):
    return list(csv.reader(io.StringIO(text, newline="")))


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "  =1", "\uff1d1", "'x"])
def test_a_formula_is_made_text(name):
    assert cells(csv_text({name: [name]})) == [["'" + name]] * 2


def test_numbers_stay_numbers_and_missing_values_are_empty():
    table = {"a": np.array([-1, 2**62]), "b": [np.nan, -0.5], "c": [None, True]}
    assert csv_text(table) == f'"a","b","c"\n-1,"",""\n{2**62},-0.5,True\n'


@given(st.text(st.sampled_from("=+-@'\",;\t\r\n a影"), max_size=6))
def test_dropping_one_apostrophe_gives_any_name_back(name):
    _, (cell, number) = cells(csv_text({"name": [name], "n": [1]}))
    assert (cell.removeprefix("'"), number) == (name, "1")
    assert not cell.lstrip().startswith(tuple("=+-@"))


def test_a_file_is_marked_as_utf8(tmp_path):
    write_csv(tmp_path / "t.csv", np.array([("影", 1)], [("name", "U1"), ("n", "i8")]))
    assert (tmp_path / "t.csv").read_bytes() == '"name","n"\n"影",1\n'.encode("utf-8-sig")


def test_a_missing_package_gives_a_command_that_does_not_need_us_on_pypi(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(rg.MissingDependencyError) as caught:
        to_pandas({"a": [1]})
    command = shlex.split(str(caught.value).partition("install it with: ")[2])
    assert command == [sys.executable, "-m", "pip", "install", "pandas>=1.5"]


def test_the_commands_install_what_the_extras_declare():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for extra, packages in EXTRAS.items():
        assert list(packages) == project["optional-dependencies"][extra]
