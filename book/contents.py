"""The table of contents, added as the pages are read so that they stay plain Markdown."""

import shutil
from fnmatch import fnmatchcase
from pathlib import Path

from sphinx.application import Sphinx

# A page goes under the first pattern that fits, so a new one needs no entry.
PARTS = {
    "Start": ["docs/install", "notebooks/tour", "docs/glossary"],
    "For the researcher": [
        "docs/replication",
        "docs/formulations",
        "notebooks/own_cut",
        "docs/choice-models",
        "docs/bounds",
        "docs/policies",
        "docs/own-policies",
        "notebooks/learning_agent",
        "notebooks/own_policy",
        "notebooks/wrong_model",
        "docs/public-instances",
        "docs/new-cases",
        "docs/performance",
        "docs/bibliography",
    ],
    "For the analyst": [
        "notebooks/own_network",
        "notebooks/hotel",
        "notebooks/overbooking",
        *(f"docs/{page}" for page in ("file-format", "command", "controls", "overbooking")),
        "docs/estimation",
    ],
    "More notebooks": ["notebooks/*"],
    "Reference": ["docs/interface", "book/*", "docs/*"],
}


def parent(page: str, pages: set[str]) -> str:
    """A paper's notebooks stand under its page, and that page under the replication report."""
    match page.split("/"):
        case ["notebooks", "benchmark", _]:
            return "docs/performance"
        case ["notebooks", paper, _] if f"docs/replication/{paper}" in pages:
            return f"docs/replication/{paper}"
        case ["docs", "replication", _] | ["notebooks", "replication"]:
            return "docs/replication"
    return "README"


def toctree(pages: list[str], caption: str = "") -> str:
    options = [":hidden:", f":caption: {caption}"] if caption else [":hidden:"]
    return "\n".join(["", "", "```{toctree}", *options, "", *(f"/{p}" for p in pages), "```", ""])


def add_contents(app: Sphinx, page: str, source: list[str]) -> None:
    pages = app.env.found_docs
    below = sorted(other for other in pages - {page} if parent(other, pages) == page)
    if page != "README":
        source[0] += toctree(below) if below else ""
        return
    for caption, patterns in PARTS.items():
        part = []
        for pattern in patterns:
            part += [other for other in below if fnmatchcase(other, pattern)]
            below = [other for other in below if other not in part]
        source[0] += toctree(part, caption) if part else ""


def add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copyfile(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_index)
    return {"parallel_read_safe": True}
