"""Compressed files are read whole or refused, and other formats are refused by name."""

import bz2
import gzip
import io
import lzma
import shutil
import struct
import subprocess
import sys
import tarfile
import tracemalloc
import zipfile
import zlib

import pytest
from helpers import run, vcf, write

import fmindex
from fmindex._io import source

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda b: zstd.compress(b, options={zstd.CompressionParameter.checksum_flag: 1}),
}
each_tool = pytest.mark.parametrize("tool", PACKERS)
ONE = b">a\nGATTACA\n"
TWO = b">b\nCCGATTCC\n"
SKIPPABLE = b"\x5e\x2a\x4d\x18\x03\x00\x00\x00abc"


def unpacked(folder, content):
    return b"".join(source.unpacked(write(folder / "input", content)))


def bgzip_block(data):
    body = gzip.compress(data)[10:]
    return (
        b"\x1f\x8b\x08\x04"
        + bytes(6)
        + b"\x06\0BC\x02\0"
        + struct.pack("<H", len(body) + 17)
        + body
    )


@each_tool
def test_mangled_streams_are_read_whole_or_refused(tmp_path, monkeypatch, random, tool):
    for _ in range(200):
        monkeypatch.setattr(source, "CHUNK_SIZE", random.choice([7, 1000, 1 << 20]))
        parts = [b">" + random.randbytes(random.choice([0, 9, 700])) for _ in range(3)]
        streams = [PACKERS[tool](part) for part in parts]
        packed = b"".join(streams)
        assert unpacked(tmp_path, packed) == b"".join(parts)
        at = random.choice(
            [random.randrange(6, len(packed)), len(streams[0]) + random.randint(1, 9)]
        )
        flipped = packed[:at] + bytes([packed[at] ^ 1 << random.randrange(8)]) + packed[at + 1 :]
        try:
            assert unpacked(tmp_path, flipped) == b"".join(parts)
        except fmindex.InputError as error:
            assert f"input: the {tool} data" in str(error)
        rubbish = b"x" * random.randint(1, 30)
        for bad in (
            packed[: -random.randint(1, len(streams[2]) - 1)],
            packed + rubbish,
            packed + bytes(4) + rubbish,
        ):
            with pytest.raises(fmindex.InputError, match="cut off or damaged"):
                unpacked(tmp_path, bad)


def test_padding_and_skippable_frames(tmp_path):
    one = lzma.compress(ONE)
    two = lzma.compress(TWO)
    assert unpacked(tmp_path, one + bytes(200_000) + two + bytes(4)) == ONE + TWO
    with pytest.raises(fmindex.InputError, match="zero bytes"):
        unpacked(tmp_path, one + bytes(3) + two)
    frames = SKIPPABLE + zstd.compress(ONE) + SKIPPABLE + zstd.compress(TWO) + SKIPPABLE
    assert unpacked(tmp_path, frames) == ONE + TWO
    with pytest.raises(fmindex.InputError, match="cut off"):
        unpacked(tmp_path, frames[:-1])
    for pack in PACKERS.values():
        assert unpacked(tmp_path, pack(b"") + pack(ONE) + bytes(512)) == ONE


def test_bgzip_cut_between_blocks(tmp_path):
    blocks = bgzip_block(ONE) + bgzip_block(TWO)
    assert unpacked(tmp_path, blocks + bgzip_block(b"")) == ONE + TWO
    assert unpacked(tmp_path, blocks + gzip.compress(ONE)) == ONE + TWO + ONE
    for padding in map(bytes, (0, 1, 512, 300_000)):
        assert unpacked(tmp_path, blocks + bgzip_block(b"") + padding) == ONE + TWO
        with pytest.raises(fmindex.InputError, match="last block is missing"):
            unpacked(tmp_path, blocks + padding)


def test_a_whole_bgzipped_vcf_may_be_padded(tmp_path):
    fmindex.build(write(tmp_path / "text", ONE), tmp_path / "idx").close()
    calls = vcf(["s"], [("a", 3, "T", "C", ["1"])]).encode()
    packed = bgzip_block(calls) + bgzip_block(b"") + bytes(512)
    run("add-variants", tmp_path / "idx", write(tmp_path / "calls.vcf.gz", packed))
    assert fmindex.open(tmp_path / "idx").extract(record="s#1#a") == "GACTACA"


@each_tool
def test_streams_through_a_pipe(tmp_path, tool):
    run("build", "-", tmp_path, stdin=PACKERS[tool](ONE) + PACKERS[tool](TWO))
    assert fmindex.open(tmp_path).extract() == "GATTACACCGATTCC"


@each_tool
def test_a_file_that_unpacks_hugely_streams(tmp_path, tool):
    size = 30_000_000
    pack = (lambda b: lzma.compress(b, preset=0)) if tool == "xz" else PACKERS[tool]
    path = write(tmp_path / "bomb", pack(b"A" * size))
    tracemalloc.start()
    try:
        assert sum(map(len, source.unpacked(path))) == size
        assert tracemalloc.get_traced_memory()[1] < size / 2
    finally:
        tracemalloc.stop()


def test_a_huge_window_is_refused_with_a_way_out(tmp_path):
    frame = b"\x28\xb5\x2f\xfd\x00\xa0" + b"\x59\x00\x00" + ONE  # its window is 1 GiB
    with pytest.raises(fmindex.InputError, match=r"too much memory.*zstd -dc --long=31"):
        unpacked(tmp_path, frame)

    def with_dictionary(size_code):
        stream = bytearray(lzma.compress(ONE))
        stream[16] = size_code
        stream[20:24] = struct.pack("<I", zlib.crc32(stream[12:20]))
        return bytes(stream)

    assert unpacked(tmp_path, with_dictionary(34)) == ONE  # 512 MiB
    with pytest.raises(fmindex.InputError, match=r"too much memory.*xz -dc"):
        unpacked(tmp_path, with_dictionary(38))  # 2 GiB


def zipped(member):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(member, ONE)
    return file.getvalue()


def tarred(form):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w", format=form) as archive:
        member = tarfile.TarInfo("converted.fa")
        member.size = len(ONE)
        archive.addfile(member, io.BytesIO(ONE))
    return file.getvalue()


GENBANK = b"LOCUS       a  7 bp  DNA  linear\nORIGIN\n        1 gattaca\n//\n"
EMBL = b"ID   a; SV 1; linear; DNA; STD; UNC; 7 BP.\nSQ   Sequence 7 BP;\n     gattaca    7\n//\n"
BAM_READ = (
    struct.pack("<iiBBHHHiiii", -1, -1, 2, 0, 0, 0, 4, 7, -1, -1, 0)
    + b"a\0\x41\x88\x12\x10"
    + bytes(7)
)
OTHER_FORMATS = [
    ("GenBank", "any2fasta", GENBANK),
    ("EMBL", "any2fasta", EMBL),
    ("BAM", "samtools", b"BAM\x01" + bytes(8) + struct.pack("<i", len(BAM_READ)) + BAM_READ),
    ("tar", "tar", tarred(tarfile.GNU_FORMAT)),
    ("tar", "tar", tarred(tarfile.PAX_FORMAT)),
    ("zip", "unzip", zipped("converted.fa")),
    ("spreadsheet", "xlsx2csv", zipped("xl/workbook.xml")),
    ("lzma", "xz", lzma.compress(ONE, lzma.FORMAT_ALONE)),
    ("lz4", "lz4", bytes.fromhex("04224d18") + bytes(12)),
    ("2bit", "twoBitToFa", bytes.fromhex("4327411a") + bytes(12)),
    ("2bit", "twoBitToFa", bytes.fromhex("1a412743") + bytes(12)),
]


@pytest.mark.parametrize(
    ("kind", "program", "content"), OTHER_FORMATS, ids=[f[0] for f in OTHER_FORMATS]
)
def test_other_formats_are_named(tmp_path, kind, program, content):
    for pack in bytes, *PACKERS.values():
        with pytest.raises(fmindex.InputError, match=f"input: this is .*{kind}.* {program} "):
            unpacked(tmp_path, pack(content))
        assert b"".join(source.unpacked(tmp_path / "input", any_format=True)) == content


@pytest.mark.parametrize("tool", ["cat", "gzip", "xz"])
@pytest.mark.parametrize(
    ("kind", "program", "content"), OTHER_FORMATS[:6], ids=[f[0] for f in OTHER_FORMATS[:6]]
)
def test_the_command_converts(tmp_path, monkeypatch, kind, program, content, tool):
    for needed in program, tool:
        if sys.platform == "win32" or not shutil.which(needed):
            pytest.skip(f"needs {needed} and a POSIX shell")
    if kind == "BAM" and tool != "xz":
        content = bgzip_block(content) + bgzip_block(b"")
        tool = "cat"
    monkeypatch.chdir(tmp_path)
    name = "-my {file}; it's $HOME"
    write(tmp_path / name, PACKERS.get(tool, bytes)(content))
    with pytest.raises(fmindex.InputError) as refusal:
        fmindex.build(name, "idx")
    subprocess.run(str(refusal.value).split("with: ")[1], shell=True, check=True)
    assert fmindex.build("converted.fa", "idx").extract() == "GATTACA"


@pytest.mark.parametrize(
    "content",
    [b"LOCUS of control", b"ID   est", b"BAMBI", b"CRAMP", b"a" * 256 + b"mustard", b"BCF\x02\x02"],
    ids=len,
)
def test_lookalikes_pass(tmp_path, content):
    assert unpacked(tmp_path, content) == content
