"""The book's Sphinx extension: static explorers, and a clean notebook to download for each chapter.

Run as a script, it writes those notebooks to a folder.
"""

import os
import re
import sys
from pathlib import Path

import jupytext

BOOK = Path(__file__).resolve().parents[1]


def chapters():
    """The pages that have code."""
    return [page for page in sorted(BOOK.rglob("*.md")) if page.read_text("utf-8").startswith("---\njupytext:")]


def write_notebook(page, target):
    """Write a page as a notebook with no output, its solutions folded and its links leading to other notebooks."""
    notebook, with_code = jupytext.read(page), chapters()

    def link(match):
        return (
            f"[{match[1]}]({match[2]}.ipynb)" if (page.parent / f"{match[2]}.md").resolve() in with_code else match[1]
        )

    notebook.metadata.pop("jupytext")
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = re.sub(r"\[([^]]+)\]\(([^)]+)\.md\)", link, cell.source)
        elif {"hide-cell", "hide-input"} & set(cell.metadata.get("tags", ())):
            cell.metadata["jupyter"] = {"source_hidden": True}
    target.parent.mkdir(parents=True, exist_ok=True)
    jupytext.write(notebook, target)


def offer_download(app, name, template, context, tree):
    if BOOK.parent / f"{name}.md" in chapters():
        context["ipynb_source"] = f"{name}.ipynb"


def write_downloads(app, error):
    if error is None:
        for page in chapters():
            write_notebook(page, Path(app.outdir, "_sources/book", page.relative_to(BOOK)).with_suffix(".ipynb"))


def setup(app):
    # The kernels that run the pages inherit these.
    os.environ.update(LIFETIME_SYM_STATIC="1", TQDM_DISABLE="1", OPENBLAS_NUM_THREADS="1")
    app.connect("html-page-context", offer_download, priority=400)
    app.connect("build-finished", write_downloads)


if __name__ == "__main__":
    for chapter in chapters():
        path = Path(sys.argv[1], chapter.relative_to(BOOK)).with_suffix(".ipynb")
        # A notebook that is there already may hold a student's work.
        if not path.exists():
            write_notebook(chapter, path)
