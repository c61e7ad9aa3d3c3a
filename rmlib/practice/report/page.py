"""The report: one HTML page that needs no script and no other file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from html import escape
from importlib.resources import files

import jinja2

import rmlib
from rmlib.display.embedding import Images
from rmlib.errors import InputError
from rmlib.io.destination import Destination, Inputs
from rmlib.io.files import PathLike, checked_path
from rmlib.methods import POLICIES
from rmlib.model import Network
from rmlib.practice.report import tables
from rmlib.practice.report.advice import advice
from rmlib.practice.report.analysis import FINAL_SALES, Analysis, analyse
from rmlib.practice.report.figures import pictures
from rmlib.text import printable


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """A notebook displays it. `html` is the page, and `analysis` holds its figures."""

    analysis: Analysis
    title: str
    warnings: tuple[str, ...]
    reword: Callable[[str], str] = str  # lets the command name flags in place of Python's arguments
    images: Sequence[Images] = ()  # lets it draw the plots on a second core

    @cached_property
    def html(self) -> str:
        environment = jinja2.Environment(
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.filters |= {"shown": printable, "count": "{:,}".format}
        template = files("rmlib.practice.report").joinpath("page.html.jinja").read_text("utf-8")
        return environment.from_string(template).render(
            report=self,
            analysis=self.analysis,
            net=self.analysis.net,
            advice=advice(self.analysis),
            pictures=pictures(self.analysis, self.images),
            tables=tables,
            policies=POLICIES,
            final_sales=FINAL_SALES,
            version=rmlib.__version__,
        )

    def save(self, path: PathLike, overwrite: bool = False) -> None:
        """Write the whole page or nothing."""
        page_destination(path, overwrite).write(self.html.encode())

    def __repr__(self) -> str:
        return f"<Report: {advice(self.analysis).headline}>"

    def _repr_html_(self) -> str:
        # A frame keeps the page's style out of the notebook, and the notebook's MathJax out of it.
        return (
            '<iframe sandbox title="Report" style="width:100%;height:40em;border:0" '
            f'srcdoc="{escape(self.html)}"></iframe>'
        )


def report(
    net: Network,
    path: PathLike | None = None,
    *,
    overwrite: bool = False,
    title: str = "Your network",
    policies: Sequence[str] | None = None,
    streams: int | None = None,
    seed: int = 0,
) -> Report:
    """A recommended policy, with bounds, bid prices, schedule and plots; saved if given a `path`.

    `policies` are names from `study.POLICIES`. By default the network's size
    settles them and the number of streams, and the page says what was left out.

    >>> net = rm.instances.small_inn()
    >>> page = study.report(net, policies=["offer-all", "decomposition"], streams=100)
    >>> page.analysis.standings.index.tolist()
    ['decomposition', 'offer-all']
    """
    if path is not None:
        page_destination(path, overwrite)
    page = Report(analyse(net, policies, streams, seed), title, tuple(rmlib.suspicions(net)))
    if path is not None:
        page.save(path, overwrite)
    return page


def page_destination(path: PathLike, overwrite: bool, inputs: Inputs | None = None) -> Destination:
    """The HTML file to write, checked now so that no computation is wasted."""
    page = checked_path(path)
    # The suffix also keeps a slip of the hand from replacing the network's own workbook.
    if page.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{str(page)!r} cannot be the page. Name a file that ends in .html.")
    destination = Destination.of_file(page, overwrite, inputs)
    destination.require_free()
    return destination
