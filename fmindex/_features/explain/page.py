"""The page is one file: its style, the scenes, the slides as JSON, and the script to show them."""

import json
from html import escape
from importlib.resources import files
from string import Template

from .scenes import scenes
from .slide import quoted
from .story import story
from .trace import IndexTrace, MergeTrace


def page(whole: IndexTrace, merge: MergeTrace) -> str:
    """Write the HTML of a page that needs no network and no other file."""
    text = quoted(whole.text.removesuffix("$"))
    title = f"Finding {quoted(whole.pattern)} in {text}" if whole.pattern else f"Indexing {text}"
    slides = ",\n".join(json.dumps(vars(slide)) for slide in story(whole, merge))
    return Template(_resource("page.html")).substitute(
        title=escape(title),
        style=_resource("page.css"),
        scenes="\n".join(scenes(whole, merge)),
        slides=slides.replace("<", r"\u003c"),  # so that no sentence can end its <script>
        script=_resource("page.js"),
    )


def _resource(name: str) -> str:
    return (files(__package__) / name).read_text("utf-8")
