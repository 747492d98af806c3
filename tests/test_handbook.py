"""The handbook's widest pages, in a browser on a machine that has no mathematical font."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib as mpl
import pytest
from playwright.sync_api import sync_playwright

DOCS = Path(__file__).parents[1] / "docs"
PAGES = ["index", "kappa_lr", "kappa4", "gld_rs", "power_logistic", "wakeby"]
SCROLLING = """[...document.querySelectorAll("html, article *")]
    .filter(e => e.tagName == "HTML" || getComputedStyle(e).overflowX == "auto")
    .filter(e => e.scrollWidth > e.clientWidth).map(e => e.textContent)"""


def test_nothing_scrolls_sideways_and_brackets_stretch(tmp_path):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium and not os.environ.get("CI"):
        pytest.skip("needs chromium")
    chosen = ",".join(f"handbook/{name}.md" for name in PAGES)
    settings = ["-Droot_doc=handbook/index", f"-Dinclude_patterns={chosen}"]
    subprocess.run(
        [sys.executable, "-m", "sphinx", "-Q", *settings, DOCS, tmp_path / "site"], check=True
    )
    (fonts := tmp_path / "fonts").mkdir()
    shutil.copy(Path(mpl.get_data_path()) / "fonts" / "ttf" / "STIXGeneral.ttf", fonts)
    (tmp_path / "fonts.conf").write_text(
        f"<fontconfig><dir>{fonts}</dir><cachedir>{fonts}</cachedir></fontconfig>"
    )
    environment = os.environ | {"FONTCONFIG_FILE": str(tmp_path / "fonts.conf")}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, env=environment)
        page = browser.new_context(offline=True, viewport={"width": 1280, "height": 800}).new_page()
        for name in reversed(PAGES):
            page.goto((tmp_path / "site" / "handbook" / f"{name}.html").as_uri())
            page.evaluate("document.fonts.ready.then(() => 0)")
            assert page.evaluate(SCROLLING) == [], name
            if name == "kappa4":
                brace = page.locator("mo:has(+ mtable)").first.bounding_box()
                cases = page.locator("mo + mtable").first.bounding_box()
                assert brace["height"] > 0.9 * cases["height"] > 50
