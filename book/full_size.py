"""Shows a notebook's full-size run where `./run` has left one, and says which size is shown."""

from pathlib import Path

import nbformat
from nbformat import NotebookNode
from sphinx.application import Sphinx

from dodo import BENCHMARKS, RESULTS
from rmlib.study.pipeline import BUILD, Job


def executed_copy(root: Path, job: Job, stored: NotebookNode) -> NotebookNode | None:
    """The job's copy, if it ran these very cells to the end and wrote today's results."""
    path = root / BUILD / f"{job.name}.ipynb"
    outputs = [root / output for output in job.outputs]
    if not all(file.exists() for file in (path, *outputs)):
        return None
    if any(output.stat().st_mtime > path.stat().st_mtime for output in outputs):
        return None
    copy = nbformat.read(path, as_version=4)
    own = [cell for cell in copy.cells if "injected-parameters" not in cell.metadata.tags]
    same = [cell.source for cell in own] == [cell.source for cell in stored.cells]
    ended = all(cell.metadata.papermill.status == "completed" for cell in copy.cells)
    return copy if same and ended else None


def show_full_size(app: Sphinx, page: str, source: list[str]) -> None:
    jobs = [job for job in (*RESULTS, *BENCHMARKS) if job.notebook == f"{page}.ipynb"]
    if not jobs:
        return
    notebook = nbformat.reads(source[0], as_version=4)
    commands = [f"`./run {'results' if j in RESULTS else 'benchmark'}:{j.name}`" for j in jobs]
    note = (
        "These outputs come from the notebook's defaults, which may be a small part of the study. "
        f"For the full size, run {' or '.join(commands)}."
    )
    for job, command in zip(jobs, commands, strict=True):
        if copy := executed_copy(Path(app.srcdir), job, notebook):
            notebook, note = copy, f"These outputs come from the full-size run, {command}."
            break
    title, _, rest = notebook.cells[0].source.partition("\n")
    notebook.cells[0].source = f"{title}\n\n```{{note}}\n{note}\n```\n{rest}"
    source[0] = nbformat.writes(notebook)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", show_full_size)
    return {"parallel_read_safe": True}
