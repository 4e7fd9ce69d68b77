import functools
import gzip
import http.server
import threading

import pytest

import instances
from instances import InputError, catalogue

ONE = "2 1 0\n3 4\n1 2\n2\n"


@pytest.fixture
def files(tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/b.txt").write_text(ONE)
    (tmp_path / "mine/a.txt").write_text("2\n" + ONE + ONE.replace("3 4", "5 6"))
    return tmp_path


def test_a_glob_gives_every_instance_in_a_fixed_order(files):
    loaded = instances.load_all("mine/*.txt", folder=files)
    assert [k.name for k in loaded] == ["mine/a.txt#0", "mine/a.txt#1", "mine/b.txt"]


def test_a_number_picks_an_instance_from_a_file(files):
    assert instances.load(f"{files}/mine/a.txt#1").profits.tolist() == [5, 6]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("mine/a.txt", "holds 2 instances. Name one, from mine/a.txt#0 to mine/a.txt#1"),
        ("mine/a.txt#2", "from #0 to #1"),
        ("mine/b.text", "Did you mean 'mine/b.txt'"),
        ("mine/*.dat", "matches no file"),
        ("mine", r"is a folder. For the files in it, write mine/\*"),
        ("gk6", "Did you mean 'gk06'"),
        ("GK06", "Did you mean 'gk06'"),
        ("", "unknown instance"),
        ("x" * 5000, "unknown instance"),
    ],
    ids=range(9),
)
def test_a_wrong_name_gets_its_cure(files, monkeypatch, name, message):
    monkeypatch.chdir(files)
    with pytest.raises(InputError, match=message):
        instances.load(name)


@pytest.mark.parametrize("name", catalogue.sets())
def test_every_catalogue_instance_is_what_its_entry_says(data, name):
    expected = [(e.name, e.n, e.m, e.best_known) for e in catalogue.sets()[name]]
    loaded = instances.load_all(name)
    assert [(k.name, k.n, k.m, k.best_known) for k in loaded] == expected
    assert all(entry.credit for entry in catalogue.sets()[name])


def test_decimal_profits_and_patterns_in_the_catalogue(data):
    assert instances.load("mknap1-2").profits[0] == 600.1
    assert [k.name for k in instances.load_all("gk0[1-3]")] == ["gk01", "gk02", "gk03"]


def test_other_numbers_under_a_catalogue_name_are_refused(tmp_path, monkeypatch):
    (tmp_path / "mkp").mkdir()
    (tmp_path / "mkp/gk01.dat").write_text(ONE)
    monkeypatch.setenv("SWARMTUNE_DATA", str(tmp_path))
    with pytest.raises(InputError, match="does not hold the catalogue's gk01"):
        instances.load("gk01")


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A server on loopback for the folder that it yields, an empty cache, and no local data."""
    folder = tmp_path / "mirror"
    (folder / "mkp").mkdir(parents=True)
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setenv("SWARMTUNE_MIRROR", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setenv("SWARMTUNE_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("SWARMTUNE_DATA", raising=False)
        yield folder
        server.shutdown()


def gk01(data):
    content = next(data.glob("mkp/gk01.dat*")).read_bytes()
    return gzip.decompress(content) if content[:2] == b"\x1f\x8b" else content


@pytest.mark.parametrize("served", ["mkp/gk01.dat", "mkp/gk01.dat.gz", "gk01.dat"])
def test_a_download_is_cached(data, mirror, served):
    (mirror / served).write_bytes((gzip.compress if ".gz" in served else bytes)(gk01(data)))
    [path] = instances.fetch("gk01")
    assert path.read_bytes() == gk01(data)
    (mirror / served).unlink()
    assert instances.load("gk01").best_known == 3766


def test_a_damaged_copy_in_the_cache_is_replaced(data, mirror):
    (mirror / "mkp/gk01.dat").write_bytes(gk01(data))
    [path] = instances.fetch("gk01")
    path.write_bytes(gk01(data)[:500])
    assert instances.load("gk01").checksum == catalogue.entries()["gk01"].checksum
    assert path.read_bytes() == gk01(data)


@pytest.mark.parametrize(("content", "cause"), [(None, "HTTP 404"), (ONE, "SHA-256")])
def test_a_failed_download_says_what_to_put_where_and_keeps_nothing(mirror, content, cause):
    if content:
        (mirror / "mkp/gk01.dat").write_text(content)
    cache = mirror.parent / "cache"
    with pytest.raises(InputError, match=cause) as failure:
        instances.load("gk01")
    assert catalogue.entries()["gk01"].source.url in str(failure.value)
    assert str(cache / "instances/mkp/gk01.dat") in str(failure.value)
    assert not [path for path in cache.rglob("*") if path.is_file()]
