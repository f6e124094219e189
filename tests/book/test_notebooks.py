"""The chapters as notebooks: their form, their downloads, and a slider in a live kernel."""

import re
import secrets
import socket
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

BOOK = Path(__file__).parents[2] / "book"
CHAPTERS = sorted(
    path for part in ("lifetimes", "sums", "inference", "flowgraphs") for path in (BOOK / part).glob("*.md")
)


@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda path: path.stem)
def test_chapter_has_its_parts_and_its_download_runs_elsewhere(chapter, site, tmp_path):
    text = chapter.read_text("utf-8")
    assert "**This chapter assumes**" in text
    assert "**Try it.**" in text
    assert text.count("**Exercise ") == text.count("hide-cell") >= 4
    link = re.search(
        r'href="([^"]+\.ipynb)"', (site / "book" / chapter.relative_to(BOOK)).with_suffix(".html").read_text("utf-8")
    )
    notebook = nbformat.read(site / "book" / chapter.parent.name / link[1], as_version=4)
    NotebookClient(notebook, timeout=120, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("application/vnd.jupyter.widget-view+json" in data for data in shown)


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """The address of a JupyterLab on this machine, open at a notebook with one explorer."""
    code = "import lifetime_sym as ls\nfrom lifetime_sym.widgets import explore\nexplore(ls.Weibull())"
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(
        nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)], metadata=kernel), tmp_path / "live.ipynb"
    )
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port, token = probe.getsockname()[1], secrets.token_hex()
    for name in ("JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path / "jupyter"))
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", f"--port={port}", f"--IdentityProvider.token={token}"]
    options += ["--LabApp.news_url=None", "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    options += ["--LabApp.extension_manager=readonly"]
    with subprocess.Popen([sys.executable, "-m", "jupyterlab", *options], cwd=tmp_path) as server:
        for _ in range(600):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}/lab/tree/live.ipynb?token={token}"
        server.terminate()


@pytest.mark.browser
def test_a_slider_moves_the_plot_in_a_live_kernel(page, lab):
    page.set_default_timeout(90_000)
    page.goto(lab)
    page.get_by_text("| Idle").wait_for()
    page.locator(".jp-Cell .cm-content").first.click()
    page.keyboard.press("Shift+Enter")
    before = page.locator("img.widget-image").get_attribute("src")
    page.locator(".noUi-handle").first.press("ArrowRight")
    page.wait_for_function("(old) => document.querySelector('img.widget-image').src !== old", arg=before)
    assert page.locator("img.widget-image").get_attribute("src") != before
