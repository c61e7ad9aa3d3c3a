"""Two kinds of link that a git host knows and MyST does not: to an HTML anchor, and to a folder."""

import re
from pathlib import Path

from docutils import nodes
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx
from sphinx.transforms import SphinxTransform


class GitHostLinks(SphinxTransform):
    default_priority = 800  # before MyST resolves the links within a page

    def apply(self) -> None:
        for html in self.document.findall(nodes.raw):
            for anchor in re.findall(r'<a id="([^"]+)"', html.astext()):
                self.document.myst_slugs[anchor] = (html.line, anchor, anchor)
        folder = self.env.doc2path(self.env.docname).parent
        for link in list(self.document.findall(pending_xref)):
            # A site has no listing of a folder, so only the link's text stays.
            if link["reftype"] == "myst" and not link["refdomain"]:
                target = link["reftarget"]
                if target and Path(folder, target).is_dir():
                    link.replace_self(link[0].children)


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_transform(GitHostLinks)
    return {"parallel_read_safe": True}
