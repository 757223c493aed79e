import re
import shlex
from pathlib import Path

import pandapower as pp
import pytest
import typer
import yaml

import gridtwin
from docs.make_reference import PAGE, reference
from gridtwin.cli import app
from scenarios.config.loading import load_scenario
from scenarios.config.schema.live import LiveScenario
from scenarios.config.schema.scenario import Scenario
from tests import coast

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, languages):
    found = re.findall(r"```(\w*)\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    return [text for language, text in found if language in languages.split("|")]


def test_the_scenario_reference_is_current():
    assert PAGE.read_text("utf-8") == reference(), "run python -m docs.make_reference"


@every_page
def test_every_link_leads_to_a_file_and_to_its_heading(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings], file


@every_page
def test_every_command_line_is_one_that_gridtwin_takes(page):
    for block in blocks(page, "sh|console"):
        for line in re.findall(r"^(?:\$ )?(?:\w+=\S+ )*gridtwin (.*)", block.replace("\\\n", ""), re.MULTILINE):
            command, words = typer.main.get_command(app), shlex.split(line, comments=True)
            while words[:1] and words[0] in getattr(command, "commands", ()):
                command = command.commands[words.pop(0)]
            if "--help" not in words:
                assert command.make_context(line, words).args == [], line


@every_page
def test_every_yaml_example_is_part_of_a_valid_scenario(page, tmp_path):
    least = {"grid": "grid.json", "start": "2016-01-01", "end": "2025-01-01"}
    for block in blocks(page, "yaml"):
        (tmp_path / "scenario.yaml").write_text(block, "utf-8")
        lacking = {key: value for key, value in least.items() if key not in yaml.safe_load(block)}
        load_scenario(tmp_path / "scenario.yaml", lacking, LiveScenario if page.stem == "live" else Scenario)


def test_the_guide_leads_from_untidy_files_to_a_report(tmp_path):
    pp.to_json(coast.coast_net(), str(tmp_path / "grid.json"))
    local = (1000 * coast.wind()).round(1).tz_convert("Europe/Berlin").set_axis(["WP Nord [kW]", "WP Süd [kW]"], axis=1)
    local.to_csv(tmp_path / "wind.csv", sep=";", decimal=",", encoding="cp1252", date_format="%d.%m.%Y %H:%M")
    coast.load("1h").tz_convert("Europe/Berlin").tz_localize(None).to_excel(tmp_path / "load.xlsx")
    coast.weather(coast.wind("1h")).to_csv(tmp_path / "forecast.csv")
    for language, text in re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs" / "guide.md").read_text("utf-8"), re.DOTALL):
        if language == "yaml":
            (tmp_path / "scenario.yaml").write_text(text, "utf-8")
        else:
            result = coast.call(*shlex.split(text)[1:], cwd=tmp_path)
            assert result.returncode == 0, result.stderr
    expected_mwh = coast.wind().tz_convert("Europe/Berlin").loc["2024-01-05"].sum().sum() / 4
    assert gridtwin.Run(tmp_path / "first").summary["available_mwh"] == pytest.approx(expected_mwh)
    assert (tmp_path / "first" / "report.html").exists()
