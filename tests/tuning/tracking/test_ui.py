"""MLflow's UI in a real browser, on a results folder that was made somewhere else."""

import shutil

import pytest
from browser import browsing
from clusters import free_port
from commands import background, swarmtune, wait_until
from odd import BEST, odd_study
from playwright.sync_api import expect
from studies import run_quickly

SLOW = {"timeout": 120_000}


@pytest.fixture(scope="module")
def links(tmp_path_factory):
    home = tmp_path_factory.mktemp("ui")
    swarmtune("sync", run_quickly(odd_study(), home / "on the cluster").folder)
    shutil.move(home / "on the cluster", home / "my results?%41")
    with background("ui", "my results?%41", "--port", free_port(), cwd=home) as ui:
        yield [ui.stdout.readline().split()[-1] for _ in range(3)]
        assert len(ui.family()) >= 3
        ui.kill()  # and even then it takes its server with it
        wait_until(lambda: not ui.family(), "its processes to end")


@pytest.fixture
def page(program):
    with browsing(program) as opened:
        yield opened
        assert opened.title() != "hit"


def test_the_bare_address_shows_the_ranking_and_its_parallel_coordinates(links, page):
    assert links[0].startswith("http://127.0.0.1:")
    page.goto(links[0])
    names = page.get_by_role("link", name="=1+1=")
    expect(names).to_have_count(12, **SLOW)
    assert names.first.inner_text() == "row 12: " + " ".join(f"{k}={v}" for k, v in BEST.items())
    expect(page.get_by_text("Which run performed best?")).to_be_hidden()

    page.get_by_role("checkbox", name="Select all runs").check()
    page.get_by_role("button", name="Compare").click()
    page.get_by_text("Please select metrics").click(force=True)
    page.keyboard.type("estimate")
    page.get_by_title("estimate", exact=True).first.click()
    expect(page.locator(".parcoords .axis-title")).to_contain_text(["it_s _b_", "estimate"], **SLOW)


def test_a_moved_folder_shows_its_plots_report_and_exports(links, page):
    page.goto(links[0])
    link = page.get_by_role("link", name="The report, plots and exports")
    assert link.evaluate("link => link.href") == links[2]
    page.goto(links[2])
    page.get_by_text("export.json", exact=True).click()
    expect(page.get_by_text('"verdict"')).to_be_visible(**SLOW)
    page.get_by_text("report.html", exact=True).click()
    expect(page.frame_locator("iframe").get_by_text("Better than the defaults")).to_be_visible(
        **SLOW
    )
    page.get_by_text("plots", exact=True).click()
    page.get_by_text("main-effects.png", exact=True).click()
    page.wait_for_function("[...document.images].some(i => i.naturalWidth > 600)")
