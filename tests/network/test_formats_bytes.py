import bz2
import contextlib
import gzip
import io
import lzma
import tarfile
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

import netspread as ns
from netspread.network.formats import source
from tests.network.reading import SAMPLES, links, noted, read

NAMES = sorted(path.name for path in SAMPLES.iterdir())
TEXTS = [name for name in NAMES if not name.endswith(".nsnet")]
FRIENDS = {"New York-Zoë": 0.5, "007-New York": 1250.25, "007-NA": 2, "NA-Zoë": 1.5, "José-NA": 4}
NUMBERED = {"1-2": 0.5, "2-3": 1250.25, "3-4": 2, "1-4": 1.5, "4-5": 4}


def expected(name):
    return NUMBERED if name in ("friends.txt", "friends.mtx") else FRIENDS


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def tarred(data):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w:bz2") as archive:
        for name, content in {"x/README.x": b"About", "x/out.x": data}.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return file.getvalue()


PACKERS = {
    "gz": lambda data: gzip.compress(data, mtime=0),
    "bz2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "zip": lambda data: zipped({"readme.html": "<p>", "__MACOSX/._x": "", "x": data}),
    "tar": tarred,
}


@pytest.mark.parametrize("name", NAMES)
def test_every_sample_plain_and_packed(name):
    net = ns.read_network(SAMPLES / name, weight=True)
    assert (net.name, links(net)) == (name, expected(name))
    if name.endswith(("ml", "gexf", "nsnet")):
        assert net.attributes["age"].tolist() == [20, 21, 22, 23, 24]
    for pack in PACKERS.values():
        assert read(pack((SAMPLES / name).read_bytes()), weight=True).fingerprint == net.fingerprint


@pytest.mark.parametrize("name", TEXTS)
def test_every_encoding_and_line_end(name):
    text = (SAMPLES / name).read_text("utf-8").replace(' encoding="UTF-8"', "")
    for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"):
        for end in ("\n", "\r\n", "\r", "\n\n"):
            assert links(read(text.replace("\n", end).encode(encoding), weight=True)) == expected(
                name
            )
    assert links(ns.read_network(io.StringIO(text), weight=True)) == expected(name)


def test_a_code_page_is_a_noted_guess_that_can_be_overruled():
    assert noted(read("Zoë Bo".encode("cp1252")), "Windows-1252, which gives 'Zoë'")
    assert read("Иван Bo".encode("cp1251"), encoding="cp1251").labels[0] == "Иван"
    with pytest.raises(ns.NetspreadError, match="line 2"):
        read("Zoë Bo\n".encode() + "Zoë Cy".encode("cp1252"))


def test_netzschleuder_archive_keeps_isolated_nodes_and_attributes():
    nodes = '# index, name, _pos\n0,Ann,"array([1, 2])"\n1,Bo,"array([3, 4])"\n2,Cy,\n'
    net = read(
        zipped({"edges.csv": "# source, target\n0,1\n", "nodes.csv": nodes, "gprops.csv": ""})
    )
    assert (net.n_nodes, links(net)) == (3, {"0-1": 1})
    assert net.attributes["name"].tolist() == ["Ann", "Bo", "Cy"]


@pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)
def test_cut_off_archives_and_bombs(pack, monkeypatch):
    with pytest.raises(ns.NetspreadError, match="cut off"):
        read(pack(b"1 2\n" * 50)[:-12])
    monkeypatch.setattr(source, "FREE_BYTES", 2**16)
    with pytest.raises(ns.NetspreadError, match="limit"):
        read(pack(b"0" * 2**21))


def test_archives_that_are_too_deep_or_hold_several_networks():
    data = b"1 2"
    for _ in range(source.MAX_LAYERS + 1):
        data = gzip.compress(data)
    with pytest.raises(ns.NetspreadError, match="times over"):
        read(data)
    with pytest.raises(ns.NetspreadError, match=r"a\.txt, b\.txt"):
        read(zipped({"a.txt": "1 2", "b.txt": "2 3"}))


def test_what_is_not_a_file(tmp_path):
    for path, cause in ((tmp_path / "none", "no such file"), (tmp_path, "folder"), (3, "a path")):
        with pytest.raises(ns.NetspreadError, match=cause):
            ns.read_network(path)


PIECES = [bytes([byte]) for byte in b'\0\xff\n\r\t ",;#%*[]<>&-.09e'] + [b"", b"9" * 30]
DAMAGE = st.lists(
    st.tuples(st.integers(0, 2000), st.integers(0, 12), st.sampled_from(PIECES)),
    min_size=1,
    max_size=4,
)


def damaged(data, damage):
    for place, length, piece in damage:
        place %= len(data) + 1
        data = data[:place] + piece + data[place + length :]
    return data


@given(damage=DAMAGE, weight=st.booleans(), pack=st.sampled_from(list(PACKERS.values())))
def test_damaged_bytes_raise_only_our_error(damage, weight, pack):
    samples = [(SAMPLES / name).read_bytes() for name in NAMES]
    for data in (*samples, pack(samples[0])):
        with contextlib.suppress(ns.NetspreadError):
            net = read(damaged(data, damage), weight=weight)
            assert all(0 <= index < net.n_nodes for index in net.indices)
