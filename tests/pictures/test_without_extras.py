"""What works with nothing but NumPy, and what is said about the rest."""

import subprocess
import sys
from html.parser import HTMLParser

import pytest
from support.awkward_names import NAMES, awkward_frame
from support.shared import ROOT

import rendergraph as rg

EXTRAS = ("matplotlib", "graphviz", "pandas", "PIL")


def python(code, *arguments):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=False)
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_importing_printing_and_exporting_load_no_extra():
    loaded = python(
        "import inspect, sys, rendergraph as rg\n"
        "inspect.getmembers(rg)\n"
        "graph = rg.workloads.deferred()\n"
        "plan = graph.compile()\n"
        "str(graph), plan.to_dot(), plan.to_csv(), plan.to_trace(), graph.to_html()\n"
        "print(*sys.modules)"
    )
    assert not set(loaded.split()) & set(EXTRAS)


@pytest.fixture
def bare(monkeypatch):
    for module in EXTRAS:
        monkeypatch.setitem(sys.modules, module, None)


@pytest.mark.usefixtures("bare")
def test_each_picture_gives_the_install_command(small):
    subjects = (small, small.compile(), rg.compare(small), rg.pack([0], [1], [1]))
    for subject in (*subjects, rg.Suballocator(8), rg.replay([0], [1], [1])):
        with pytest.raises(rg.MissingDependencyError, match='pip install "matplotlib.*" "graphviz'):
            subject.plot()


class Parsed(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.pieces = set(), []
        self.feed(markup)
        self.text = "".join(self.pieces)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.pieces.append(data)


@pytest.mark.usefixtures("bare")
def test_a_notebook_shows_tables_in_which_names_are_text():
    graph = awkward_frame()
    shown = Parsed(graph._repr_html_())
    assert all(name in shown.text for name in NAMES)
    assert "pip install" in shown.text
    comparison = rg.compare(graph, dict.fromkeys(NAMES, "pool"))
    for subject in (graph, graph.compile(), comparison):
        shown = Parsed(subject._repr_html_())
        assert NAMES[0] in shown.text
        assert shown.tags <= {"p", "b", "span", "table", "thead", "tbody", "tr", "th", "td"}
        # Jupyter typesets a pair of dollars only within one piece of text.
        assert all(piece == "$" for piece in shown.pieces if "$" in piece)


@pytest.mark.usefixtures("bare")
def test_a_long_table_is_cut():
    shown = Parsed(awkward_frame([f"pass {i}" for i in range(200)])._repr_html_())
    assert "and 141 more" in shown.text
    assert "pass 60" not in shown.text


def test_a_graph_prints_as_a_table(small):
    assert str(small).splitlines() == [
        "small: 5 passes, 6 resources",
        "pass     kind      queue     reads        modifies  writes",
        "draw     graphics  graphics                         early, depth",
        "debug    graphics  graphics  early                  unread",
        "count    compute   compute   early                  bins",
        "shade    graphics  graphics  bins, depth            late",
        "present  graphics  graphics  late                   screen",
    ]
    printed = str(awkward_frame(["\x1b[2J", *NAMES]))
    assert "\x1b" not in printed
    assert all(name in printed for name in NAMES)
