"""A local study and the UI stay on loopback, and leave no process behind."""

import ipaddress
import os
import pty
import re
import signal
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from browser import browsing
from clusters import free_port
from commands import background, wait_until
from playwright.sync_api import expect
from studies import run_quickly

import tuning


def traced(program, log):
    calls = "trace=bind,connect,sendto,sendmsg,sendmmsg"
    return [program("strace"), "-f", "--seccomp-bpf", "-qq", "-s", "64", "-e", calls, "-o", log]


def assert_only_loopback(log):
    text = Path(log).read_text(errors="replace")
    addresses = set(re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', text))
    assert addresses
    assert all(ipaddress.ip_address(a.removeprefix("::ffff:")).is_loopback for a in addresses), (
        addresses
    )
    assert "htons(53)" not in text  # no name is looked up either


@pytest.fixture(scope="module")
def studied(tmp_path_factory, program):
    """Runs a shortened quick start on a terminal. What it showed is in the file `terminal`."""
    folder = tmp_path_factory.mktemp("local")
    leader, follower = pty.openpty()
    terminal = {"env": {"TERM": "xterm", "COLUMNS": "100"}, "stdout": follower, "stderr": follower}
    tracing = traced(program, folder / "run.log")
    with background("run", "--runs", 60, cwd=folder, before=tracing, **terminal) as strace:
        os.close(follower)
        with suppress(OSError), (folder / "terminal").open("wb") as shown:
            while chunk := os.read(leader, 4096):
                shown.write(chunk)
        os.close(leader)
        assert strace.wait(300) == 0  # strace ends only after every process that it follows
        wait_until(lambda: not strace.family(), "its processes to end")
    return folder


def test_a_study_stays_on_loopback(studied):
    assert_only_loopback(studied / "run.log")


def test_on_a_terminal_there_is_a_bar_with_the_time_left(studied):
    shown = (studied / "terminal").read_bytes()
    assert b"\x1b[2K" in shown and re.search(rb"\d+/108 runs, 0:0\d:\d\d left", shown)


@pytest.mark.slow
def test_the_whole_quick_start_finds_a_gain(tmp_path):
    result = run_quickly("quickstart", tmp_path)
    assert (len(result.runs), result.confirmation["verdict"]) == (608, "better")


@pytest.mark.slow
def test_the_ui_shows_the_study_in_a_browser_and_stays_on_loopback(studied, program):
    by_estimate = tuning.Result(studied / "results/quickstart").configurations
    rows = by_estimate.sort_values("recommended", ascending=False, kind="stable").head(12)
    tracing = traced(program, studied / "ui.log")
    asked = []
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
                assert any(cell.startswith(f"{row['estimate']:.9f}"[:6]) for cell in cells)
        psutil.Process(strace.pid).children()[0].send_signal(signal.SIGTERM)
        wait_until(lambda: not strace.family(), "its processes to end")
    assert_only_loopback(studied / "ui.log")
    assert all(url.startswith((address, "data:", "blob:")) for url in asked)
