"""The page's slides are held against a scan, and the page is stepped through in Chromium."""

import argparse
import json
import re
import shutil
import sys

import oracle
import pytest
from browser import Browser
from helpers import letters, run, wait_for
from hypothesis import given
from hypothesis import strategies as st

from fmindex import textbook
from fmindex._cli import explain as command
from fmindex._features.explain.page import page
from fmindex._features.explain.trace import IndexTrace, MergeTrace
from fmindex._runtime.report import Report

TEXTS = st.sampled_from(["a", "ab", "acgt"]).flatmap(lambda x: st.text(x, min_size=1, max_size=9))
PATTERNS = st.text("a", min_size=1, max_size=4) | st.text("abc", min_size=1, max_size=4)
SIZES = st.integers(1, 4) | st.integers(1, 12) | st.integers(1, 10**20)
PROTEIN = "ABCDEFGHIJKLMNOPQRSTUVWXYZ*"

# These scripts read the page as its reader sees it.
SEEN = """(() => {
  const words = (selector) => [...document.querySelectorAll(selector)]
    .filter((each) => each.checkVisibility({ visibilityProperty: true }))
    .map((each) => each.innerText);
  return {
    counter: words("#counter")[0],
    formula: document.querySelector("#formula").textContent,
    read: words("main .read:not(.counted)"),
    counted: words("main .counted"),
    result: words("main .result"),
    rows: words("tr.matched th"),
    all: document.querySelector("main").innerText,
  };
})()"""
FAULTS_OF_EVERY_SLIDE = """slides.flatMap((slide, number) => {
  show(number);
  const isInSight = (element) => {
    const box = element.getBoundingClientRect();
    const top = document.elementFromPoint(box.x + box.width / 2, box.y + box.height / 2);
    return element.contains(top);
  };
  const wanted = [...document.querySelectorAll("#sentence, #formula, #back, #next")];
  if (slide.letter) {
    const read = ".numbers .read, [data-letter] .read, [data-column=pattern].read, th .result";
    wanted.push(...document.querySelectorAll(read));
  }
  const faults = wanted.filter((each) => !isInSight(each)).map((each) => each.outerHTML);
  const inSight = (selector) => [...document.querySelectorAll(selector)].filter(isInSight).length;
  const counted = slide.marks.filter(([look]) => look === "counted").length;
  if (Math.max(inSight("main .counted"), inSight("#tally mark")) !== counted) faults.push("count");
  if (document.documentElement.scrollWidth > innerWidth) faults.push("too wide");
  if (document.documentElement.scrollHeight > innerHeight) faults.push("too tall");
  return faults.map((fault) => `${number + 1}: ${fault}`);
})"""


@pytest.fixture(scope="module")
def write_page(tmp_path_factory):
    """Give a function that runs the command in this process, and returns the page's path."""
    path = tmp_path_factory.mktemp("explain") / "page.html"
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)

    def write(*words):
        command.run(parser.parse_args(map(str, [*words, "-o", path])), Report())
        return path

    return write


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None or sys.platform == "win32":
        pytest.skip("needs chromium on PATH, and a POSIX system")
    with Browser(program, tmp_path_factory.mktemp("profile")) as tab:
        yield tab


def slides_of(path):
    return json.loads(re.search('id="slides".*?>(.*?)</script>', path.read_text("utf-8"), re.S)[1])


def numbers(words):
    return [int(number) for number in re.findall(r"\d+", words)]


def test_the_page_is_the_only_output_and_its_rates_are_4(tmp_path, write_page):
    done = run("explain", "mississippi", "ssi", "-o", tmp_path / "page.html")
    assert (done.out, done.err) == ("", "")
    options = ["--occ-rate", 4, "--sample-rate", 4, "--segment-size", 6, "--overlap", 2]
    expected = write_page("mississippi", "ssi", *options).read_bytes()
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [expected]


@given(TEXTS, PATTERNS, SIZES, SIZES, SIZES, SIZES.map(lambda size: size - 1))
def test_the_slides_agree_with_a_scan(
    write_page, text, pattern, occ_rate, sample_rate, size, overlap
):
    rates = ["--occ-rate", occ_rate, "--sample-rate", sample_rate]
    path = write_page(text, pattern, *rates, "--segment-size", size, "--overlap", overlap)
    slides = slides_of(path)
    hits = oracle.scan(text, pattern)
    seen = [hit for hit in hits if hit % size + len(pattern) <= size + overlap]
    (merged,) = [slide for slide in slides if slide["formula"].startswith("merged:")]
    assert numbers(merged["formula"]) == seen
    assert numbers(slides[-1]["formula"]) == hits

    # Every sum is right, and is made of the very cells that its slide marks.
    scenes = dict(re.findall(r'<section id="(.*?)"(.*?)</section>', path.read_text("utf-8"), re.S))
    for slide in slides:
        cells = {}
        for column, value in re.findall(r'data-column="(.*?)".*?>([^<]*)', scenes[slide["scene"]]):
            cells.setdefault(column, []).append(value)
        terms = []
        for look, column, start, stop in slide["marks"]:
            assert 0 <= start <= stop <= len(cells[column])
            if look == "counted":
                assert cells[column][start] == slide["letter"]
                terms.append(1)
            elif slide["letter"] and column in ("C", f"Occ {slide['letter']}"):
                terms.append(int(cells[column][start]))
        if slide["letter"]:
            *_, addition, total = slide["formula"].split(" = ")
            assert sum(terms) == sum(numbers(addition)) == int(total)


def test_very_many_moves_give_one_slide_a_walk(write_page):
    slides = slides_of(write_page("a" * 100, "a", "--sample-rate", 100))
    walks = [slide["formula"] for slide in slides if slide["chapter"] == "Walks to samples"]
    assert sorted(numbers(formula)[-1] for formula in walks[:-1]) == list(range(100))


def test_the_assignments_example_from_the_text_to_the_merged_hits(browser, write_page):
    url = write_page("abraca", "aca").as_uri()
    browser.open(url)
    forward = [browser.evaluate(SEEN)]
    count = numbers(forward[0]["counter"])[1]
    for _ in range(count - 1):
        browser.press("ArrowRight")
        forward.append(browser.evaluate(SEEN))
    assert [seen["counter"] for seen in forward] == [f"{n + 1} / {count}" for n in range(count)]

    later = iter(forward)
    for formula, marked in [
        ("SA = 6, 5, 0, 3, 1, 4, 2", {"result": list("6503142")}),
        ("L = “ac$raab”", {"result": list("ac$raab")}),
        ("LF(0) = C[a] + Occ(a, 0) = 1", {"read": ["a"], "result": ["a"]}),
        ("[low, high) = [1, 4)", {"rows": ["1", "2", "3"]}),
        ("[low, high) = [5, 6)", {"rows": ["5"]}),
        (
            "new high = C[a] + Occ(a, 6) = 1 + (1 + 2) = 4",
            {"read": ["a", "1", "1"], "counted": ["a", "a"], "result": ["4"]},
        ),
        ("[low, high) = [3, 4)", {"rows": ["3"]}),
        ("row 3 → 6 → 4 → 2: position 0 + 3 = 3", {"read": ["0"]}),
        ("segment size 3: 2 segments", {"result": list("abraca")}),
        ("start 3 + (0) = a hit at position 3", {"result": ["a", "at 3"]}),
        ("merged: a hit at position 3", {"read": ["no hit", "at 3"]}),
    ]:
        seen = next(seen for seen in later if seen["formula"] == formula)
        assert {key: seen[key] for key in marked} == marked

    for seen in reversed(forward):
        assert browser.evaluate(SEEN) == seen
        browser.press("ArrowLeft")
    assert browser.evaluate(SEEN) == forward[0]
    assert browser.requests == [url]


def test_the_controls(browser, write_page):
    path = write_page("banana", "ana")
    count = len(slides_of(path))
    browser.open(f"{path.as_uri()}#5")
    for act, target, number in [
        (browser.click, "#next", 6),
        (browser.press, "PageDown", 7),
        (browser.click, "#back", 6),
        (browser.press, "End", count),
        (browser.click, "#next", count),
        (browser.press, "Home", 1),
    ]:
        act(target)
        assert browser.evaluate(SEEN)["counter"] == f"{number} / {count}"
        assert browser.evaluate("location.hash") == f"#{number}"
    browser.click("#slider")
    assert abs(numbers(browser.evaluate(SEEN)["counter"])[0] - count / 2) < 2
    browser.evaluate("chapter.value = 'Segments'; chapter.dispatchEvent(new Event('change'))")
    assert browser.evaluate(SEEN)["formula"] == "segment size 3: 2 segments"


@pytest.mark.parametrize(
    ("screen", "alphabet", "occ_rate"),
    [
        ((1280, 720), "ACGT", 32),
        ((360, 640), PROTEIN, 16),
        ((750, 340), "ACGT", 4),
        ((640, 320), "ACGT", 32),
    ],
    ids=["projector", "phone", "phone on its side", "small phone on its side"],
)
def test_what_a_step_reads_is_in_sight_at_200_letters(
    browser, write_page, random, screen, alphabet, occ_rate
):
    text = letters(random, 200, alphabet)
    path = write_page(text, text[98:102], "--overlap", 2, "--occ-rate", occ_rate)
    browser.open(path.as_uri(), *screen)
    assert browser.evaluate(FAULTS_OF_EVERY_SLIDE) == []


def test_a_folded_table_can_be_unfolded(browser, write_page, random):
    browser.open(f"{write_page(letters(random, 200), 'A').as_uri()}#8")
    assert len(browser.evaluate(SEEN)["rows"]) < 20
    browser.click("#unfold")
    assert browser.evaluate(SEEN)["rows"] == [str(row) for row in range(201)]


def test_a_wide_table_scrolls_by_keys_and_keeps_its_rows_and_l_in_sight(browser, write_page):
    browser.open(f"{write_page(PROTEIN, 'DE').as_uri()}#9", 750, 340)
    browser.click("#unfold")
    browser.evaluate("var pane = document.querySelector('#whole .rows'); pane.focus()")
    for key, end in ("ArrowRight", "pane.scrollWidth - pane.clientWidth"), ("ArrowLeft", "0"):
        for _ in range(30):
            browser.press(key)
        wait_for(lambda end=end: browser.evaluate(f"Math.abs(pane.scrollLeft - ({end})) < 1"))
        assert browser.evaluate(
            """[...pane.querySelectorAll("thead :is(.number, .last)")].map((each) => {
              const box = each.getBoundingClientRect();
              return document.elementFromPoint(box.x + box.width / 2, box.y + 9).textContent;
            })"""
        ) == ["row", "L"]
    assert browser.evaluate("location.hash") == "#9"
    browser.press("PageDown")
    assert browser.evaluate("location.hash") == "#10"


def test_positions_do_not_read_as_counts_and_the_steps_say_why(write_page):
    path = write_page("abcabcab", "cab", "--segment-size", 8)
    assert ">at 2, 5<" in path.read_text("utf-8")
    slides = slides_of(path)
    assert slides[-1]["formula"] == "merged: hits at positions 2, 5"
    assert "one owner" in slides[-1]["sentence"]
    assert "last to first" in next(s["sentence"] for s in slides if "LF" in s["sentence"])
    slides = slides_of(write_page("banana", "nana", "--segment-size", 3, "--overlap", 2))
    assert "lost: a hit at position 2" in [slide["formula"] for slide in slides]


def test_a_browser_that_does_not_start_skips_the_tests(tmp_path):
    if sys.platform == "win32":
        pytest.skip("needs a POSIX system")
    with pytest.raises(pytest.skip.Exception, match="starts"), Browser("false", tmp_path):
        pass


@pytest.mark.parametrize("words", [["a"], ["*", "*"], ["ab", "z"], ["ab", "abab", "--overlap", 0]])
def test_the_smallest_cases_have_a_page(browser, write_page, words):
    browser.open(write_page(*words).as_uri())
    assert browser.evaluate(FAULTS_OF_EVERY_SLIDE) == []


@pytest.mark.parametrize("forced_colors", ["none", "active"])
def test_the_looks_differ_in_more_than_colour(browser, write_page, forced_colors):
    browser.open(write_page("banana", "ana").as_uri(), forced_colors=forced_colors)
    shapes = browser.evaluate(
        """[...document.querySelectorAll("#legend span")].map((each) => {
          const style = getComputedStyle(each);
          const hasTop = style.borderTopColor !== "rgba(0, 0, 0, 0)";
          const isInverted = style.color === "rgb(255, 255, 255)";
          return [style.borderStyle, hasTop, isInverted, style.backgroundImage !== "none"].join();
        })"""
    )
    assert len(set(shapes)) == len(shapes) == 6


def test_markup_in_a_text_stays_text(browser, tmp_path):
    """The command takes only letters, and the page does not rely on that."""
    text = '</script><img src="x">&lt;'
    whole = IndexTrace(textbook.FMIndex(text + "$", 4, 4), text + "$", "</script>")
    path = tmp_path / "page.html"
    path.write_text(page(whole, MergeTrace(whole, 20, 8)), "utf-8")
    browser.open(path.as_uri())
    assert browser.evaluate(FAULTS_OF_EVERY_SLIDE) == []
    assert browser.evaluate("document.images.length") == 0
    assert "“</script>”" in browser.evaluate("document.querySelector('h1').textContent")
    cells = "[...document.querySelectorAll('#whole [data-column=text]')]"
    assert "".join(browser.evaluate(f"{cells}.map((cell) => cell.textContent)")) == text + "$"
