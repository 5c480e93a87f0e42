"""The code samples of the README and the manual run, and their links lead somewhere."""

import json
import os
import re
import subprocess
import sys

import pytest
from support.shared import ROOT

import rendergraph as rg

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def samples(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text("utf-8"))


def pages_with(language):
    pages = [page for page in PAGES if samples(page, language)]
    return pytest.mark.parametrize("page", pages, ids=[page.name for page in pages])


@pytest.mark.other_tools
@pages_with("python")
def test_python_samples_run(page, tmp_path):
    (tmp_path / "page.py").write_text("\n".join(samples(page, "python")), "utf-8")
    result = subprocess.run(
        [sys.executable, "page.py"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(ROOT), "MPLBACKEND": "Agg"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert result.returncode == 0, result.stderr


def test_the_sample_graph_file_compiles(tmp_path):
    (tmp_path / "frame.json").write_text(samples(ROOT / "docs/file-formats.md", "json")[0])
    assert rg.load(tmp_path / "frame.json").compile().order == ["draw", "measure", "tone map"]


def test_the_sample_profile_opens_whole(tmp_path):
    text = samples(ROOT / "docs/profiles.md", "json")[0]
    (tmp_path / "profile.json").write_text(text)
    stored, opened = json.loads(text), rg.Profile(tmp_path / "profile.json").to_dict()
    assert stored.pop("estimates").items() <= opened["estimates"].items()
    assert stored.items() <= opened.items()


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)$", page.read_text("utf-8"))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"(?ms)^```.*?^```|`[^`\n]*`", "", page.read_text("utf-8"))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_reference_lists_every_public_name():
    words = set(re.findall(r"\w+", (ROOT / "docs/python-api.md").read_text("utf-8")))
    assert set(rg.__all__) - words == set()
