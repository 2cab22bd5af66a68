"""What Windows does differently with files."""

import gc
import sys
from pathlib import Path

import pytest
from helpers import vcf, write

import fmindex


def test_a_file_that_ends_in_ctrl_z_is_published_whole(tmp_path):
    """Windows cuts that byte off a file that is opened as text. One checksum in 256 ends in it."""
    for length in range(1, 2000):
        text = "ACGT" * length
        entries = fmindex.from_text(text)._stored.manifest.files
        if any(entry.crc32 >> 24 == 0x1A for entry in entries):
            break
    fmindex.build(write(tmp_path / "text", text), tmp_path / "idx").close()
    assert any(path.read_bytes()[-1] == 0x1A for path in (tmp_path / "idx").iterdir())
    assert fmindex.open(tmp_path / "idx").extract() == text


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's list of mapped files")
def test_no_file_is_removed_while_it_is_mapped(tmp_path, monkeypatch):
    """Windows would refuse, and the file would stay."""
    removed = []
    unlink = Path.unlink

    def watched(path):
        removed.append((path.name, str(path) in Path("/proc/self/maps").read_text()))
        unlink(path)

    monkeypatch.setattr(Path, "unlink", watched)
    gc.disable()
    try:
        for compact in False, True:
            text = write(tmp_path / "text", ">c\nGATTACA\n")
            fmindex.build(text, tmp_path / "idx", compact=compact, drop_samples=True).close()
            for sample, alt in "sC", "tG":
                calls = write(tmp_path / "calls", vcf([sample], [("c", 3, "T", alt, ["0|1"])]))
                fmindex.add_variants(tmp_path / "idx", calls).close()
    finally:
        gc.enable()
    assert {"variants", "text"} <= {name.partition(".")[0] for name, _ in removed}
    assert not [name for name, is_mapped in removed if is_mapped]
