import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.command_line import rendergraph
from support.packings import brimful, constrained

import rendergraph as rg

CLEAN = "id,lower,upper,size\nä,0,3,1920\nb,2,5,1048576\n"
PACKED = "id,lower,upper,size,offset\nä,0,3,1920,1048576\nb,2,5,1048576,0\n"


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        path = tmp_path / "buffers.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return save


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "\ufeff" + CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace("1920", "1920,,"),
        "sep=;\n" + CLEAN.replace(",", ";").replace("1920", "1920,0"),
        "Buffers, by size\n\n" + CLEAN.replace("\nb", "\n\n,,,\n# a note\nb"),
        CLEAN.replace("id,lower,upper,size", '"ID", Lower ,UPPER,Size'),
        CLEAN.replace("1920", "1920.0").replace("1048576", '"1,048,576"'),
        CLEAN.replace("1920", '"1,920"').replace("1048576", "1.048.576"),
        CLEAN.replace("1920", "1\xa0920").replace("1048576", "1.048576e+06"),
        CLEAN.replace("\nb", "\n,,,\nb"),
        f"```csv\n{CLEAN}```\n",
        CLEAN.replace("1048576", "0x100000").rstrip(),
    ],
)
def test_files_as_people_save_them_give_one_result(saved, text):
    assert rg.pack_file(saved(text)).to_csv() == PACKED


def test_unicode_is_detected_and_a_code_page_is_never_guessed_silently(saved):
    assert rg.pack_file(saved(CLEAN, "utf-16")).to_csv() == PACKED
    assert rg.pack_file(saved(CLEAN, "cp1252"), encoding="cp1252").to_csv() == PACKED
    with pytest.warns(UserWarning, match="1252"):
        assert rg.pack_file(saved(CLEAN, "cp1252")).to_csv() == PACKED
    with pytest.raises(rg.FileError, match="line 2: .* code page"):
        rg.pack_file(saved(CLEAN.replace("ä", "буфер"), "cp1251"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no header"),
        ("a,0,1,4\n", "no header"),
        ("id,lower,upper\n", "lacks size"),
        ("id,lower,upper,sise\n", "line 1: .* did you mean 'size'"),
        ("id,lower,upper,size,alignmnt\n", "did you mean 'alignment'"),
        ("id,lower,upper,end,size\n", "more than one column gives 'upper'"),
        (CLEAN.replace("1920", "1.920"), "line 2 .* decimal mark"),
        (CLEAN.replace(",", ";").replace("1920", "1,920"), "line 2 .* decimal mark"),
        (CLEAN.replace("1920", "1,920"), "line 2: the row has 5 cells"),
        (CLEAN.replace("1048576", "1.05E+06"), "line 3 .* rounded"),
        (CLEAN.replace("1920", "19.5"), "line 2 .* not a whole number"),
        (CLEAN.replace("1920", "NaN"), "line 2 .* not a whole number"),
        (CLEAN.replace("1920", ""), "line 2 .* is empty"),
        (CLEAN.replace("1920", "9" * 19), "line 2 .* 63 bits"),
        (CLEAN.replace(",1920", ""), "line 2: the row has 3 cells"),
        (CLEAN.replace("1920", '"1920'), "line 2: a quote is left open"),
        (CLEAN.replace("2,5", "5,5"), r"buffers.csv, line 3 \(id 'b'\): lower"),
        (CLEAN + "Total,2,8,1050496\n", "line 4 .* sum of the rows above"),
        ("id,lower,upper,size,gaps\na,0,9,4,2:3\n", "line 2 .* gaps"),
        ("id,lower,upper,size,offset\na,0,2,4,0\nb,1,2,4,2\n", "line 2 .* line 3 .* overlap"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named_with_its_line(saved, text, message):
    with pytest.raises(rg.InputError, match=message):
        rg.pack_file(saved(text))


def test_the_older_names_have_inclusive_ends(saved):
    packing = rg.pack_file(saved("buffer_id,start,end,size,gaps\na,0,5,4,2-3\nb,5,6,4,\n"))
    assert packing.problem.upper.tolist() == [6, 7]
    assert packing.problem.gaps.tolist() == [[0, 2, 4, 0, 0]]
    assert packing.to_csv().startswith("buffer_id,start,end,size,gaps,offset\na,0,5,4,2-3,")


def test_pins_hold_and_other_columns_pass_through(saved):
    text = 'size,offset,id,note,upper,lower\n4,8,a,"x, y",2,0\n4,,b,,2,0\n'
    expected = 'size,id,note,upper,lower,offset\n4,a,"x, y",2,0,8\n4,b,,2,0,0\n'
    assert rg.pack_file(saved(text)).to_csv() == expected


def test_arrays_survive_a_round_trip(tmp_path):
    packing = rg.pack(**constrained(30, 1, "alignment", "granularity", "gaps"))
    packing.save(tmp_path / "out.csv")
    again = rg.pack_file(tmp_path / "out.csv", granularity=packing.problem.granularity)
    assert again.to_csv() == packing.to_csv()
    assert again.lower_bound == packing.lower_bound


@pytest.mark.parametrize(
    ("extra_columns", "filler", "count", "limit"),
    [
        (0, "\n", 5_000_000, "rows"),
        (300, "", 0, "columns"),
        (0, ",", 33_000_000, "cells"),
        (250, "a,0,1,4\n", 200_000, "cells"),
    ],
)
def test_a_file_past_a_limit_is_refused(saved, extra_columns, filler, count, limit):
    with pytest.raises(rg.LimitError, match=limit):
        rg.pack_file(
            saved(CLEAN.replace("size", "size" + ",note" * extra_columns) + filler * count)
        )


CELLS = st.one_of(
    st.integers(-1, 9).map(str), st.integers().map(str), st.text('0159-@:., "e\n\0;é', max_size=8)
)


@given(
    st.lists(
        st.sampled_from(["alignment", "offset", "hint", "gaps", "linear", "block"]), max_size=2
    ),
    st.lists(st.lists(CELLS, min_size=3, max_size=6), max_size=3),
)
def test_any_text_gives_a_safe_layout_or_a_typed_error(tmp_path_factory, extra, body):
    path = tmp_path_factory.getbasetemp() / "fuzzed.csv"
    lines = [["id", "lower", "upper", "size", *extra], *body]
    path.write_text("\n".join(map(",".join, lines)), "utf-8")
    with contextlib.suppress(rg.InputError):
        rg.pack_file(path).verify()


def test_the_command_prints_csv(saved):
    result = rendergraph("pack", saved(CLEAN), "--strategy", "size-first")
    assert (result.returncode, result.stdout) == (0, PACKED)


def test_the_command_stands_in_for_minimalloc(saved, tmp_path):
    output = tmp_path / "out.csv"
    flags = ["--capacity=2000000", "--timeout=1m30s", "--validate", f"--output={output}"]
    result = rendergraph("pack", f"--input={saved(CLEAN)}", *flags)
    assert (result.returncode, result.stdout, output.read_text("utf-8")) == (0, "", PACKED)
    assert result.stderr.endswith("PASS\n")


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        (["--capacity", 999], 1, "proven not to fit"),
        (["--capacity", 1001, "--timeout", "10ms"], 1, "one may exist"),
        (["--strategy", "worst"], 2, "strategy must be one of"),
    ],
)
def test_a_failed_run_leaves_the_output_as_it_was(saved, tmp_path, flags, status, message):
    output = tmp_path / "out.csv"
    output.write_text("precious")
    packed = rg.pack(**brimful(200, 1), strategy="none").to_csv()
    unpinned = "\n".join(line.rpartition(",")[0] for line in packed.splitlines())
    result = rendergraph("pack", saved(unpinned), "--output", output, *flags)
    assert (result.returncode, output.read_text()) == (status, "precious")
    assert message in result.stderr
