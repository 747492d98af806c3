import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

EXAMPLE = Path(__file__).parents[3] / "examples" / "manuscript.toml"
GOOD = {"family": "gpd", "quantity": "tau3", "formula": "(1 - k)/(3 + k)"}
HEAD = '[source]\nid = "x"\n[[claim]]\nlabel = "7"\n'


def test_the_guides_example(run):
    found = {
        c["label"]: c for c in run("audit", EXAMPLE, "--json", "--strict", status=1).data["claims"]
    }
    verdicts = ["proved", "refuted", "refuted", "agrees", "refuted"]
    assert [claim["verdict"] for claim in found.values()] == verdicts
    assert "2" in found["3"]["repair"]["description"]
    assert found["4"]["counterexample"]["at"]["t"] == "1"
    assert found["Table 1, tau4"]["repair"]["value"] == "0.233548"
    assert run("audit", EXAMPLE).stdout.startswith("ERRORS (3)")


def test_one_bad_formula_leaves_the_others_judged(run, claims_file):
    path = claims_file(GOOD | {"formula": "(1 - k"}, GOOD, GOOD | {"formula": "k^k^k^k^k^k^k"})
    result = run("audit", path, "--json", "--time-limit", 3)
    assert [claim["verdict"] for claim in result.data["claims"]][:2] == ["undecided", "proved"]
    assert run("audit", claims_file(GOOD), "--strict").exit_code == 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEAD + "formula = (", "line 5"),
        (HEAD + 'latex = "\\sqrt{k}"', "single quotes"),
        (
            HEAD + 'quantity = "tau3"\nfamily = "gpd"',
            "claim 1 ('7'): it needs exactly one of formula",
        ),
        (HEAD + 'quantity = "tau3"\nformula = "k"', "needs a family"),
        (HEAD + 'quantity = "tau3"\nfamily = "gdp"\nformula = "k"', "Did you mean 'gpd'"),
        (HEAD + 'quantity = "skw"\nfamily = "gpd"\nformula = "k"', "Did you mean 'skew'"),
        (HEAD + 'left = "1"\nforumla = "1"', "Did you mean 'formula'"),
        (HEAD + 'left = "1"\nformula = "1"\ntrim = [1, -1]', "trim"),
        (HEAD + 'left = "1"\nformula = "1"\nwhere = "s"', "where must be a table"),
        (HEAD + 'left = "1"\nprinted = "0,5"', "decimal"),
        (HEAD + 'left = "1"\nprinted = "1"\nsolve = { a = "1" }', "same number"),
        ('[[claim]]\nlabel = "1"', "[source]"),
        ('[source]\nid = "x"', "no [[claim]]"),
        ("format = 2", "format"),
        ("a = " + "[" * 5000, "nested"),
        ("#" * 2_000_001, "limit"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_malformed_file_names_the_cause(run, tmp_path, text, cause):
    (tmp_path / "bad.toml").write_text(text)
    assert cause in run("audit", tmp_path / "bad.toml", status=2).stderr


def test_names_that_are_not_there(run, claims_file):
    assert "Did you mean 'bilkova'" in run("audit", "bilkov", status=2).stderr
    assert "Cannot read" in run("audit", "nowhere.toml", status=2).stderr
    path = claims_file(GOOD)
    assert "being audited" in run("audit", path, "--html", path, status=2).stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_as_windows_saves_them(run, tmp_path, encoding):
    text = HEAD.replace('"x"', '"Bílková"') + 'left = "1/3"\nprinted = 0.3300'
    (tmp_path / "saved.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    (claim,) = run("audit", tmp_path / "saved.toml", "--json").data["claims"]
    assert (claim["source"], claim["repair"]["value"]) == ("Bílková", "0.3333")


def test_coverage_shows_what_is_not_accounted_for(run, claims_file):
    path = claims_file(GOOD | {"label": "1, tau3"}, source={"id": "x", "equations": ["1", "10"]})
    assert "Not accounted for: 10." in run("audit", path).stdout


def test_the_page_in_a_browser(run, claims_file, tmp_path):
    markup = (
        "<img src=x onerror=\"document.title='run'\"></math><script>document.title='run'</script>"
    )
    path = claims_file(
        GOOD | {"formula": "(1 + k)/(3 + k)", "label": markup, "note": markup},
        GOOD,
        GOOD | {"formula": markup},
        source={"id": markup, "citation": markup, "note": markup, "equations": [markup]},
    )
    run("audit", path, "--html", tmp_path / "report.html", "--markdown", tmp_path / "errata.md")
    assert "<" not in (tmp_path / "errata.md").read_text().replace("\\<", "")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("needs chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_context(offline=True).new_page()
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "report.html").as_uri())
        assert len(requests) == 1
        assert page.title() != "run"
        assert page.locator("img, script").count() == 0
        assert markup in page.locator("article.refuted h3").inner_text()

        above, below = (
            page.locator(f".corrected mfrac > :nth-child({i})").bounding_box() for i in (1, 2)
        )
        assert above["y"] + above["height"] <= below["y"]
        printed, corrected = (
            page.locator(f".refuted .{side}").bounding_box() for side in ("printed", "corrected")
        )
        assert printed["y"] == corrected["y"]
        assert page.locator(".corrected .changed").count() > 0
        assert "true value" in page.locator(".counterexample").inner_text()

        assert page.locator("article:visible").count() == 3
        for verdict, count in (("refuted", 1), ("agrees", 0), ("proved", 1), ("all", 3)):
            page.get_by_label(verdict, exact=True).check()
            assert page.locator("article:visible").count() == count
        browser.close()


def test_an_invisible_character_is_shown(run, tmp_path):
    (path := tmp_path / "a.toml").write_text('[source]\nid =\xa0"a"\n', encoding="utf-8")
    assert r"\xa0" in run("audit", path, status=2).stderr
