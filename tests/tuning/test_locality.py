"""A local study and the UI stay on loopback, and leave no process behind."""

import ipaddress
import re
import signal
from pathlib import Path

import psutil
import pytest
from browser import browsing
from clusters import free_port
from commands import background, swarmtune, wait_until
from playwright.sync_api import expect

import tuning


def traced(program, log):
    calls = "trace=bind,connect,sendto,sendmsg,sendmmsg"
    return [program("strace"), "-f", "--seccomp-bpf", "-qq", "-s", "64", "-e", calls, "-o", log]


def assert_only_loopback(log):
    text = Path(log).read_text(errors="replace")
    found = set(re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', text))
    assert found
    assert all(ipaddress.ip_address(a.removeprefix("::ffff:")).is_loopback for a in found), found
    assert "htons(53)" not in text  # no name is looked up either


@pytest.fixture(scope="module")
def studied(tmp_path_factory, program):
    folder = tmp_path_factory.mktemp("local")
    with background("run", cwd=folder, before=traced(program, folder / "run.log")) as strace:
        # strace ends only after every process that it follows, so the driver is watched itself.
        driver = wait_until(
            lambda: [p for p in psutil.Process(strace.pid).children() if "run" in p.cmdline()[2:3]],
            "the driver",
        )[0]
        wait_until(lambda: not strace.family() or not driver.is_running(), "the study")
        wait_until(lambda: not strace.family(), "its processes to end")
        assert strace.wait() == 0
    return folder


def test_a_study_stays_on_loopback(studied):
    assert_only_loopback(studied / "run.log")


def test_the_ui_shows_the_study_in_a_browser_and_stays_on_loopback(studied, program):
    rows = tuning.Result(studied / "results/quickstart").configurations.head(12)
    tracing, asked = traced(program, studied / "ui.log"), []
    with background("ui", "--port", free_port(), cwd=studied, before=tracing) as strace:
        address, link = (strace.stdout.readline().split()[-1] for _ in range(2))
        with browsing(program) as page:
            page.on("request", lambda request: asked.append(request.url))
            page.goto(link)
            names = page.get_by_role("link", name=re.compile(r": N="))
            expect(names.nth(len(rows))).to_be_visible(timeout=120_000)
            first = names.first.locator("xpath=ancestor::*[@row-index]").get_attribute("row-index")
            for index, (_, row) in enumerate(rows.iterrows(), int(first)):  # best first
                cells = page.locator(f'[row-index="{index}"] [role=gridcell]').all_inner_texts()
                assert {str(row["params.N"]), row["params.start"]} <= set(cells)
                assert any(cell.startswith(f"{row['gap_mean']:.9f}"[:6]) for cell in cells)
        psutil.Process(strace.pid).children()[0].send_signal(signal.SIGTERM)
        wait_until(lambda: not strace.family(), "its processes to end")
    assert_only_loopback(studied / "ui.log")
    assert all(url.startswith((address, "data:", "blob:")) for url in asked)


def test_a_killed_ui_takes_its_server_with_it(tmp_path):
    stored = Path(__file__).parent / "records/format-1"
    swarmtune("run", stored / "study.toml", "--out", tmp_path, "--workers", 1)
    with background("ui", tmp_path / "stored", "--port", free_port()) as ui:
        assert ui.stdout.readline().startswith("MLflow UI: http://127.0.0.1:")
        assert len(ui.family()) >= 3
        ui.kill()
        wait_until(lambda: not ui.family(), "its processes to end")
