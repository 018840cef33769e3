import re

import pytest

from feederplan.config.yaml_files import read_yaml
from harness import ROOT
from manual.blocks import has_drifted, update

PAGES = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]


@pytest.mark.parametrize(
    ("new", "drifted"),
    [
        ("| a | 21.3% | 1,000 | 5 |", False),
        ("| a | 21.4% | 1,001 | 5 |", False),
        ("| a | 21.5% | 1,000 | 5 |", True),
        ("| a | 21.3% | 1,010 | 5 |", True),
        ("| a | 21.3% | 1,000 | 6 |", True),
        ("| b | 21.3% | 1,000 | 5 |", True),
        ("| a | 21.3% |", True),
    ],
)
def test_drift_is_more_than_rounding(new, drifted):
    assert has_drifted("| a | 21.3% | 1,000 | 5 |\n", new) == drifted


def test_a_check_names_a_drifted_block_and_changes_nothing(tmp_path):
    page, text = tmp_path / "page.md", "before\n<!-- generated: cost -->\n{}\n<!-- end -->\nafter\n"
    page.write_text(text.format("12.9"))
    faults = update([page], {"cost": "11.0", "other": "1"}, check=True, write=False)
    assert "cost has drifted" in faults[0] and "No page shows other" in faults[1]
    assert page.read_text() == text.format("12.9")
    assert update([page], {"cost": "11.0"}, check=False, write=True) == []
    assert page.read_text() == text.format("11.0")
    assert "cost has drifted" in update([page], {"cost": "9.0"}, check=True, write=True)[0]
    assert page.read_text() == text.format("9.0")


def test_the_github_job_fails_on_drift_and_uploads_all_the_same():
    steps = read_yaml(ROOT / ".github" / "workflows" / "ci.yml")["jobs"]["figures"]["steps"]
    assert "--fail-on-drift" in steps[-2]["run"] and steps[-1]["if"] == "always()"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_table_of_equations_names_code_that_exists():
    table = (ROOT / "docs" / "method.md").read_text(encoding="utf-8").partition("to the code")[2].partition("\n## ")[0]
    rows = [re.findall(r"`([^`]+)`", row) for row in table.splitlines() if row.startswith("|") and ".py" in row]
    assert len(rows) > 15
    for file, *names in rows:
        source = (ROOT / "workflow" / "feederplan" / file).read_text(encoding="utf-8")
        for name in names:
            assert (name if name.startswith('"') else f" {name}") in source, (file, name)
