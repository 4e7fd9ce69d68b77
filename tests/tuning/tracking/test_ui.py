"""MLflow's UI in a real browser, on a results folder that was made somewhere else."""

import shutil

import pytest
from browser import browsing
from clusters import free_port
from commands import background, spawned, swarmtune, wait_until
from odd import BEST, odd_study
from playwright.sync_api import expect
from studies import run_quickly

from tuning import Result

SLOW = {"timeout": 120_000}
SEARCH = """
solver = "bfoa"
instances = ["mkp-5x100-0.25-1", "mkp-5x100-0.5-1"]
limits.evaluations = 1_000
parameters = { N = { low = 4, high = 120 }, L = { low = 1, high = 10 } }
strategy = { kind = "search", runs = 40 }
"""


@pytest.fixture(scope="module")
def links(tmp_path_factory):
    home = tmp_path_factory.mktemp("ui")
    swarmtune("sync", run_quickly(odd_study(), home / "on the cluster").folder)
    shutil.move(home / "on the cluster", home / "my results?%41")
    with background("ui", "my results?%41", "--port", free_port(), cwd=home) as ui:
        yield [ui.stdout.readline().split()[-1] for _ in range(4)]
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
    assert names.first.inner_text() == "[recommended] row 12: " + " ".join(
        f"{k}={v}" for k, v in BEST.items()
    )
    expect(page.get_by_text("Which run performed best?")).to_be_hidden()

    page.get_by_role("checkbox", name="Select all runs").check()
    page.get_by_role("button", name="Compare").click()
    page.get_by_text("Please select metrics").click(force=True)
    page.keyboard.type("estimate")
    page.get_by_title("estimate", exact=True).first.click()
    expect(page.locator(".parcoords .axis-title")).to_contain_text(["it_s _b_", "estimate"], **SLOW)


def test_users_text_in_a_description_stays_text(links, page):
    page.goto(links[3])
    expect(page.get_by_text(f"Recommended: =1+1={BEST['=1+1']} a_b%$==2+2")).to_be_visible(**SLOW)
    page.goto(links[1])
    page.get_by_role("link", name="[recommended]").click()
    expect(page.locator("code").first).to_contain_text("$\\frac$ <img src=x>", **SLOW)


def test_the_way_back_through_the_experiments_leads_to_the_ranking(links, page):
    page.goto(f"{links[0]}/#/experiments")
    page.get_by_role("link", name="odd").click()
    names = page.get_by_role("link", name="=1+1=")
    expect(names).to_have_count(12, **SLOW)
    expect(names.first).to_contain_text("[recommended]")


@pytest.mark.slow
def test_a_search_from_ray_is_filtered_compared_and_plotted_and_has_its_ablation(tmp_path, page):
    (tmp_path / "study.toml").write_text(SEARCH)
    spawned("run", "study.toml", cwd=tmp_path)
    spawned("ablate", "results/study", "--local", cwd=tmp_path)
    tried = Result(tmp_path / "results/study").configurations["params.N"]
    with background("ui", "--port", free_port(), cwd=tmp_path) as ui:
        address = ui.stdout.readline().split()[-1]
        page.goto(address)
        page.get_by_role("link", name="[recommended").wait_for()
        search = page.get_by_placeholder("metrics.rmse")
        search.fill("metrics.param.N > 20 AND metrics.rank > 0")
        search.press("Enter")
        expect(page.get_by_text(f"{(tried > 20).sum()} matching runs")).to_be_visible(**SLOW)

        page.get_by_role("checkbox", name="Select all runs").check()
        page.get_by_role("button", name="Compare").click()
        expect(page.locator(".parcoords .axis-title").last).to_have_text("estimate", **SLOW)
        page.get_by_role("tab", name="Scatter Plot").click()
        expect(page.locator(".ytitle:visible")).to_have_text("_estimate", **SLOW)

        page.goto(f"{address}/#/experiments/1/runs?compareRunsMode=CHART")
        page.reload()
        expect(page.get_by_text("param.N vs. estimate")).to_be_visible(**SLOW)

        page.goto(address)
        page.get_by_role("button", name="ranking").click()
        page.get_by_text("ablation", exact=True).click()
        expect(page.get_by_role("link", name="ablation step 1")).to_be_visible(**SLOW)
        expect(page.get_by_role("columnheader", name="ablation.step").first).to_be_visible()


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
