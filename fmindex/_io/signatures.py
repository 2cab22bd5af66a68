"""Telling a file's kind by its first bytes: a compression, or a format that we do not read."""

import os
import re

from fmindex._runtime.errors import InputError

HEAD_SIZE = 512  # bytes that suffice to tell

_COMPRESSIONS = {
    "gzip": (b"\x1f\x8b",),
    "bzip2": tuple(b"BZh%d" % level for level in range(1, 10)),
    "xz": (b"\xfd7zXZ\x00",),
    # A frame, or one of the 16 skippable frames, with which pzstd starts.
    "zstd": (b"\x28\xb5\x2f\xfd", *(b"%c\x2a\x4d\x18" % first for first in range(0x50, 0x60))),
}
_OTHER_COMPRESSIONS = {  # each with the command that undoes it
    ("lzma", "xz --format=lzma -dc"): (b"\x5d\x00\x00",),
    ("lz4", "lz4 -dc"): (b"\x04\x22\x4d\x18", b"\x02\x21\x4c\x18"),
    ("lzip", "lzip -dc"): (b"LZIP\x01",),
    ("compress (.Z)", "gzip -dc"): (b"\x1f\x9d",),
}
_TO_FASTA = "convert it with: samtools fasta {} > converted.fa"
_TO_CSV = "save it as CSV, or convert it with: soffice --headless --convert-to csv {}"
_FLAT_FILE = "convert it with: any2fasta {} > converted.fa"


def compression_of(head: bytes) -> str | None:
    """The name of the tool that undoes the compression."""
    for tool, marks in _COMPRESSIONS.items():
        if head.startswith(marks):
            return tool
    return None


def refuse_other_formats(head: bytes, name: str, file: str = "", tool: str | None = None) -> None:
    """`head` starts the file, once `tool` has unpacked it."""
    if found := _other_format(head):
        kind, remedy = found
        if tool and (kind, tool) != ("BAM", "gzip") and kind != "a tar archive":
            advice, command = remedy.split(": ", 1)
            command = command.format("unpacked.tmp")
            remedy = f"{advice}: {tool} -dc {shell_word(file)} > unpacked.tmp && {command}"
        else:
            remedy = remedy.format(shell_word(file))
        raise InputError(f"{name}: this is {kind}; {remedy}")


def shell_word(file: str) -> str:
    """How a command that we suggest names the file."""
    import shlex

    if file in ("", "-"):
        return "FILE"
    file = os.path.join(os.curdir, file) if file.startswith("-") else file
    return f'"{file}"' if os.name == "nt" else shlex.quote(file)


def _other_format(head: bytes) -> tuple[str, str] | None:
    """No text or pattern file that we can read starts in one of these ways."""
    if head.startswith((b"ustar\x00", b"ustar  \x00"), 257):
        return "a tar archive", "take its files out with: tar -xf {}"
    if head.startswith(b">"):  # the usual case, which a build may meet in each of 100,000 files
        return None
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        if b"xl/workbook" in head or b"xl/worksheets" in head or b"xl/_rels" in head:
            remedy = "save it as CSV, or convert it with: xlsx2csv {} converted.csv"
            return "an Excel spreadsheet (xlsx, a zip archive)", remedy
        if b"opendocument.spreadsheet" in head[:HEAD_SIZE]:
            return "an OpenDocument spreadsheet (ods, a zip archive)", _TO_CSV
        return "a zip archive", "take its files out with: unzip {}"
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        return "a spreadsheet or document of Microsoft Office (xls, doc)", _TO_CSV
    if head.startswith((b"\x43\x27\x41\x1a", b"\x1a\x41\x27\x43")):
        return "2bit", "convert it with: twoBitToFa {} converted.fa"
    if head.startswith(b"BAM\x01"):
        return "BAM", _TO_FASTA
    if head.startswith((b"CRAM\x02", b"CRAM\x03", b"CRAM\x04")):
        return "CRAM", _TO_FASTA
    if head.startswith((b"@HD\tVN:", b"@SQ\tSN:")):
        return "SAM", _TO_FASTA
    if tool := compression_of(head):
        return f"still packed with {tool}", f"unpack it with: {tool} -dc < {{}} > unpacked.txt"
    for (tool, command), marks in _OTHER_COMPRESSIONS.items():
        if head.startswith(marks):
            return f"packed with {tool}", f"unpack it with: {command} < {{}} > unpacked.txt"
    text = head[:HEAD_SIZE].removeprefix(b"\xef\xbb\xbf").lstrip()
    if text.startswith(b"LOCUS ") and re.match(rb".*(\d (bp|aa)|\n(DEFINITION|ORIGIN)\b)", text):
        return "GenBank", _FLAT_FILE
    if text.startswith(b"ID   ") and re.match(rb"ID   \w.*(; |\d (BP|AA))", text):
        return "EMBL", _FLAT_FILE
    return None
