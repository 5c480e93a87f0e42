"""``rendergraph report``, and its page in headless Chromium."""

import shutil

import pytest
from support.awkward_names import NAMES, awkward_frame
from support.command_line import rendergraph
from support.shared import shared, unavailable

import rendergraph as rg

in_a_browser = pytest.mark.other_tools


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        unavailable("Chromium is not installed")
    with api.sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium)
        yield launched
        launched.close()


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report, which must raise no error and ask for no other file."""
    context = browser.new_context(viewport={"width": 1300, "height": 900}, offline=True)
    page, faults, path = context.new_page(), [], tmp_path / "report.html"
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: faults.append(message.text))
    page.on("request", lambda asked: asked.url == path.as_uri() or faults.append(asked.url))

    def opened(subject=None):
        if subject is not None:
            subject.export(path)
        page.goto(path.as_uri())
        page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
        return page

    yield opened
    context.close()
    assert not faults


def box(page, index):
    return page.locator(f"[data-resource='{index}']")


def texts(page, selector):
    return page.locator(selector).all_text_contents()


def test_the_command_refuses_bad_input_and_keeps_files(small, tmp_path):
    frame, output = tmp_path / "frame.json", tmp_path / "out.html"
    small.save(frame)
    output.write_text("mine")
    for arguments, status, message in (
        ((tmp_path / "absent.json", "-o", output), 2, "cannot read"),
        ((frame, "-o", output, "--strategy", "frist-fit"), 2, "did you mean 'first-fit'"),
        ((frame, "-o", output, "--budget", "1KiB"), 1, "budget"),
        ((frame, "-o", tmp_path / "absent" / "out.html"), 2, "cannot write"),
        ((frame, "-o", f"{tmp_path}/./frame.json"), 2, "would replace its input"),
    ):
        result = rendergraph("report", *arguments)
        assert (result.returncode, message in result.stderr) == (status, True), result.stderr
    assert output.read_text() == "mine"
    assert rg.load(frame).name == "small"


def test_the_page_is_the_same_every_time(small):
    assert small.to_html() == small.to_html()


@in_a_browser
def test_the_command_writes_a_page_with_every_part(small, show, tmp_path):
    small.save(tmp_path / "frame.json")
    options = ("-o", tmp_path / "report.html", "--strategy", "pool")
    assert rendergraph("report", tmp_path / "frame.json", *options).returncode == 0
    page, plan = show(), small.compile("pool")
    assert texts(page, "#strategies button > :first-child") == list(rg.compare(small))
    assert texts(page, "[aria-pressed=true] > :first-child") == ["pool"]
    assert texts(page, ".pass .name") == ["draw", "debug", "count", "shade", "present"]
    assert texts(page, ".pass.culled .name") == ["debug"]
    assert page.locator(".link").count() == 4
    assert page.locator(".resource").count() == 4
    assert page.locator("#barriers tbody tr").count() == len(plan.barriers)
    assert texts(page, "#culled td") == ["debug", plan.cull_reasons["debug"]]


@in_a_browser
def test_the_switch_draws_each_strategy_to_scale(show):
    comparison = rg.compare(rg.workloads.deferred(), ["none", "first-fit", "size-first"])
    page = show(comparison)
    for name, plan in comparison.items():
        page.get_by_role("button", name=name).click()
        heap, *drawn = page.locator(".unused, .resource").evaluate_all(
            "all => all.map(it => ['x', 'y', 'width', 'height'].map(key => it[key].baseVal.value))"
        )
        across, up = heap[2] / len(plan.order), heap[3] / plan.heap_bytes
        for part, (x, y, width, height) in zip(plan.parts[: len(plan.layout)], drawn, strict=True):
            top = heap[1] + heap[3] - (part["offset"] + part["size"]) * up
            length = (part["last"] - part["first"] + 1) * across
            expected = (heap[0] + part["first"] * across, top, length, part["size"] * up)
            assert (x, y, width, height) == pytest.approx(expected, abs=0.51)


@in_a_browser
def test_hover_zoom_and_pan(small, show):
    page = show(small)
    whole = box(page, 2).bounding_box()
    box(page, 2).hover()
    tooltip = page.locator("#tooltip").inner_text()
    for fact in ("depth", "256x256 D32_SFLOAT", "262,144 bytes", "from draw (0) to shade (2)"):
        assert fact in tooltip
    page.mouse.wheel(0, -280)
    page.wait_for_function("() => heapMap.view")
    zoomed = box(page, 2).bounding_box()
    assert zoomed["height"] == pytest.approx(2 * whole["height"], rel=0.05)

    x, y = zoomed["x"] + 100, zoomed["y"] + 60
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x, y - 20)
    page.mouse.up()
    moved = box(page, 2).bounding_box()
    bottoms = [each["y"] + each["height"] for each in (zoomed, moved)]
    assert bottoms[0] - bottoms[1] == pytest.approx(20, abs=1)
    assert page.locator(".outline").count() == 0

    page.click("#zoom-reset")
    assert box(page, 2).bounding_box() == whole
    page.press("#heap-map", "+")
    assert page.evaluate("heapMap.view.x") == [0.75, 3.25]
    page.click("#zoom-out")
    assert box(page, 2).bounding_box() == whole


@in_a_browser
def test_selecting_and_searching_narrow_the_page(small, show):
    page, plan = show(small), small.compile()
    box(page, 1).click()
    assert "takes bytes from early" in page.locator("#details").inner_text()
    assert set(texts(page, "#barriers td:nth-child(2)")) == {"late"}
    assert texts(page, ".pass:not(.dimmed) .name") == ["shade", "present"]

    page.locator(".pass", has_text="count").click()
    assert "on the compute queue" in page.locator("#details").inner_text()
    assert page.locator("#barriers tbody tr").count() == (plan.barriers["position"] == 1).sum()
    assert sorted(texts(page, ".label")) == ["bins", "early"]

    page.fill("#search", "DEP")
    assert texts(page, ".label") == ["depth"]


@in_a_browser
def test_names_stay_text(show):
    names = [*NAMES, "影の地図", "<!--<script>", "__proto__"]
    page = show(awkward_frame(names))
    assert page.title() == f"{names[0]}: memory report"
    assert texts(page, "h1") == names[:1]
    assert set(texts(page, "#barriers td:nth-child(2)")) == set(names)
    assert names[1] in texts(page, "#culled td")[1]
    for index, name in enumerate(names):
        box(page, index).hover()
        assert texts(page, "#tooltip b") == [name]
    assert page.evaluate("[window.ran, document.images.length, document.scripts.length]") == [
        None,
        0,
        2,
    ]


@in_a_browser
def test_a_strategy_that_has_no_plan_says_why(small, show, tmp_path):
    page = small.to_html(budget=small.compile().heap_bytes)
    (tmp_path / "report.html").write_text(page, encoding="utf-8")
    assert texts(show(), "#refusals li")[0].startswith("No plan by none: ")


@in_a_browser
def test_an_empty_plan_says_why(show):
    assert "The plan is empty" in show(rg.Graph()).locator("#details").inner_text()


@in_a_browser
def test_a_long_frame_is_drawn_in_pieces(show):
    plan = rg.workloads.random_graph(1500, seed=1).compile("size-first")
    page = show(plan)
    assert page.locator(".resource").count() == len(plan.layout)
    assert plan.order[-1] not in texts(page, ".pass .name")
    page.locator("#graph-frame").evaluate("it => it.scrollTo(0, it.scrollHeight)")
    page.locator(".pass .name").get_by_text(plan.order[-1], exact=True).wait_for()
    assert texts(page, "#barrier-count") == [f"500 of {len(plan.barriers)}"]
    page.click("#more-barriers")
    assert page.locator("#barriers tbody tr").count() == 2000


@in_a_browser
def test_a_real_frame(show):
    graph = rg.load(shared("frames/o3de-main-1080p.json"))
    page, plan = show(graph), graph.compile()
    assert page.locator(".pass").count() == len(graph.passes)
    assert sorted(texts(page, "#culled td:last-child")) == sorted(plan.cull_reasons.values())
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
