"""The page is one HTML file with its style, its scenes, the slides as JSON, and their script.

A *scene* is the HTML of the tables that a run of slides marks. Every letter in it is escaped.
A cell that can be marked names its *column* in `data-column`, and a column's cells count from 0:

    text, pattern, C        a cell for each letter
    row                     a whole row; `number`, `SA`, `F` and `L` are its cells
    Occ x                   a cell for each checkpoint
    segment k               a cell for each letter of that segment
    owned, merged           a cell for each segment's own hits, and one for them all
"""

import json
from collections.abc import Iterable, Iterator
from html import escape
from importlib.resources import files
from string import Template

from .slides import quoted
from .story import story
from .trace import IndexTrace, MergeTrace, SegmentTrace, interval

_SHORT_TEXT = 16  # letters; up to here each has its position, and segments line up under the text
_LONG_STRIPS = 60  # letters of text and pattern; more are set closer together
_FEW_ROWS = 9  # a table of no more rows, and no more kinds of letters, is drawn larger
_FEW_LETTERS = 5
_ROTATION_LETTERS = 16


def page(whole: IndexTrace, merge: MergeTrace) -> str:
    """Write the HTML of a page that needs no network and no other file."""
    text = quoted(whole.text.removesuffix("$"))
    title = f"Finding {quoted(whole.pattern)} in {text}" if whole.pattern else f"Indexing {text}"
    slides = ",\n".join(
        json.dumps({"chapter": chapter, "scene": scene, **vars(slide)})
        for chapter, scene, its_slides in story(whole, merge)
        for slide in its_slides
    )
    return Template(_resource("page.html")).substitute(
        title=escape(title),
        style=_resource("page.css"),
        scenes="\n".join(_scenes(whole, merge)),
        slides=slides.replace("<", r"\u003c"),  # so that no sentence can end its <script>
        script=_resource("page.js"),
    )


def _resource(name: str) -> str:
    return (files(__package__) / name).read_text("utf-8")


def _scenes(whole: IndexTrace, merge: MergeTrace) -> Iterator[str]:
    """Give every scene of the page."""
    yield _index_scene("whole", "Text", whole, len(whole.text))
    yield _segments_scene("cut", whole, merge)
    for number, part in enumerate(merge.parts):
        yield _index_scene(f"segment-{number}", part.name, part, part.share)
    if whole.pattern:
        yield _segments_scene("merge", whole, merge)


def _index_scene(scene: str, title: str, trace: IndexTrace, owned: int) -> str:
    side = [_strip(title, _letters("text", trace.text, 0, owned))]
    if trace.pattern:
        side.append(_strip("Pattern", _letters("pattern", trace.pattern, None, len(trace.pattern))))
    c_cells = (_labelled("C", row, letter) for letter, row in trace.fm.c_array.items())
    side.append(_strip("C", c_cells, "numbers"))
    style = "index"
    if len(trace.text) + len(trace.pattern) > _LONG_STRIPS:
        style += " long"
    elif len(trace.text) <= _FEW_ROWS and len(trace.fm.c_array) <= _FEW_LETTERS:
        style += " small"
    return (
        f'<section id="{scene}" class="{style}" hidden><div class="side">{"".join(side)}</div>'
        f'<div class="rows scroll" tabindex="0">{_table(trace)}</div></section>'
    )


def _table(trace: IndexTrace) -> str:
    """Draw an index's table. It has one row more than the text, since `high` may point there."""
    heads = "".join(
        f'<th data-letter="{escape(letter)}"><small>Occ</small>{escape(letter)}</th>'
        for letter in trace.fm.c_array
    )
    rows = "\n".join(_row(trace, row) for row in range(len(trace.text) + 1))
    return (
        '<table translate="no"><thead><tr><td></td><th class="number">row</th><th>SA</th>'
        f'<th>F</th><th class="rotation">rotation</th><th class="last">L</th>{heads}</tr></thead>'
        f"<tbody>{rows}</tbody></table>"
    )


def _row(trace: IndexTrace, row: int) -> str:
    fm = trace.fm
    cells = ['<td class="pointer"></td>', f'<th class="number">{_cell("number", row)}</th>']
    if row < len(trace.text):
        start = trace.sa[row]
        cells += [
            f"<td>{_cell('SA', start, '' if row in fm.samples else 'dropped')}</td>",
            f"<td>{_cell('F', trace.text[start])}</td>",
            f'<td class="rotation">{_rotation(trace.text, start)}</td>',
            f'<td class="last">{_cell("L", fm.bwt[row])}</td>',
        ]
    else:
        cells.append('<td></td><td></td><td class="rotation"></td><td class="last"></td>')
    if row % fm.occ_rate:
        cells.append(f'<td colspan="{len(fm.c_array)}"></td>')
        return f'<tr data-column="row">{"".join(cells)}</tr>'
    for letter, count in fm.checkpoints[row // fm.occ_rate].items():
        cells.append(f'<td data-letter="{escape(letter)}">{_cell(f"Occ {letter}", count)}</td>')
    return f'<tr data-column="row" class="checkpoint">{"".join(cells)}</tr>'


def _rotation(text: str, start: int) -> str:
    """Draw a rotation. The letters after the `$` have wrapped round, and are drawn fainter."""
    letters = text[start:] + text[:start]
    if len(letters) > _ROTATION_LETTERS:
        letters = letters[: _ROTATION_LETTERS - 1] + "…"
    suffix, marker, wrapped = letters.partition("$")
    return f"<div>{escape(suffix + marker)}<i>{escape(wrapped)}</i></div>"


def _segments_scene(scene: str, whole: IndexTrace, merge: MergeTrace) -> str:
    text = whole.text.removesuffix("$")
    parts = "".join(
        _segment(number, part, with_hits=scene == "merge")
        for number, part in enumerate(merge.parts)
    )
    merged = ""
    if scene == "merge":
        merged = _strip("Merged", [_cell("merged", _positions(merge.merged), "hits")])
    style = "segments aligned" if len(text) <= _SHORT_TEXT else "segments long"
    if len(text) < _FEW_ROWS:
        style += " small"
    return (
        f'<section id="{scene}" class="{style}" style="--letters:{len(text)}" hidden>'
        f"{_strip('Text', _letters('text', text, 0, len(text)))}"
        f'<div class="parts scroll" tabindex="0">{parts}</div>{merged}</section>'
    )


def _segment(number: int, part: SegmentTrace, with_hits: bool) -> str:
    cells = _letters(f"segment {number}", part.letters, part.start, part.share)
    note = f"owns {interval(part.start, part.owned_end)}"
    if with_hits:
        note += f": {_cell('owned', _positions(part.owned), 'hits')}"
    strip = _strip(part.name, cells)
    return f'<div class="part" style="--start:{part.start}">{strip}<p>{note}</p></div>'


def _positions(hits: list[int]) -> str:
    return f"at {', '.join(map(str, hits))}" if hits else "no hit"


def _strip(title: str, cells: Iterable[str], style: str = "") -> str:
    return (
        f'<div class="strip {style}"><h2>{title}</h2>'
        f'<div class="cells scroll" translate="no">{"".join(cells)}</div></div>'
    )


def _letters(column: str, letters: str, start: int | None, owned: int) -> Iterator[str]:
    """Give the letters as cells, with positions from `start`. After `owned` comes the overlap."""
    for place, letter in enumerate(letters):
        style = "overlap" if place >= owned and letter != "$" else ""
        if start is None:
            yield _cell(column, letter, style)
            continue
        position = start + place
        is_labelled = position % 5 == 0 or start + len(letters) <= _SHORT_TEXT + 1
        yield _labelled(column, letter, position if is_labelled else "", style)


def _labelled(column: str, value: object, label: object, style: str = "") -> str:
    return f"<div><small>{escape(str(label))}</small>{_cell(column, value, style)}</div>"


def _cell(column: str, value: object, style: str = "") -> str:
    styled = f' class="{style}"' if style else ""
    return f'<span data-column="{escape(column)}"{styled}>{escape(str(value))}</span>'
