"""`--context` and `--format counts` against plain loops."""

import csv
import io
from collections import Counter

import oracle
import pytest
from helpers import fasta, layout, output, piece_of, run, tricky_text, with_gaps, write

import fmindex
from fmindex._core import letters

OPTIONS = [{}, {"mismatches": 1}, {"edits": 1, "sites": True}, {"max_hits": 3}]


def flags(options):
    names = {f"--{name.replace('_', '-')}": value for name, value in options.items()}
    return [name if value is True else f"{name}={value}" for name, value in names.items()]


@pytest.mark.parametrize("seed", range(12))
def test_against_plain_loops(request, monkeypatch, tmp_path, random, seed):
    if seed % 3 == 0:
        request.getfixturevalue("little_room")
        monkeypatch.setattr(letters, "LETTERS_AT_ONCE", 50)
    records = [with_gaps(random, tricky_text(random, n)) if n else "" for n in (70, 0, 30)]
    patterns = [
        piece_of(random, records[0], 6).replace("N", "") + "AC"[i % 2] * 2 for i in range(4)
    ]
    patterns = [p.replace("R", "") for p in [*patterns, "AC", "GGGGGGGGGGGGC"]]
    text = write(tmp_path / "text", fasta(records))
    fmindex.build(text, tmp_path / "idx", alphabet="dna", **layout(random))
    options, margin = OPTIONS[seed % 4] | {"both_strands": True}, random.choice([0, 3, 10**25])
    command = ["query", tmp_path / "idx", *(f"-p{p}" for p in patterns), *flags(options)]
    hits = oracle.search(records, patterns, **options)

    expected = [["before", "match", "after"]]
    for _, record, start, end, strand, _ in hits:
        text = records[record]
        cells = [text[max(0, start - margin) : start], text[start:end], text[end : end + margin]]
        expected.append(cells if strand > 0 else [*map(oracle.reverse_complement, cells[::-1])])
    printed = output(tmp_path, *command, "--format=tsv", f"--context={margin}")
    assert [row[6:] for row in printed] == expected
    assert [row[:6] for row in printed] == output(tmp_path, *command, "--format=tsv")

    expected = [["pattern", "record", "count"]]
    for number in range(len(patterns)):
        counts = Counter(f"r{hit[1]}" for hit in hits if hit[0] == number) or {"*": 0}
        expected += [[str(number + 1), name, str(count)] for name, count in counts.items()]
    assert output(tmp_path, *command, "--format=counts") == expected


def test_cells_stay_text(mode, tmp_path):
    fmindex.build(write(tmp_path / "text", "=\\\t-\r\n@x"), tmp_path / "idx", alphabet="bytes")
    command = "query", tmp_path / "idx", "--format=tsv", "--context=3"
    assert output(tmp_path, *command, "--pattern=-\r\n")[1][6:] == ["'=\\\\\\t", "'-\\r\\n", "'@x"]
    fmindex.from_text(">=a\nTR-GAT-", alphabet="dna", keep_gaps=True).save(tmp_path / "idx")
    assert output(tmp_path, *command, "-pATC", "--both-strands")[1][6:] == ["'-", "ATC", "'-YA"]
    assert output(tmp_path, *command[:2], "-pGA", "--format=counts")[1] == ["1", "'=a", "1"]


def test_context_needs_its_table(tmp_path):
    assert "--format tsv" in run("query", tmp_path, "-p", "A", "--context", 1, status=2).err


def test_a_csv_reader_gets_every_row_and_valid_utf_8(tmp_path, random):
    pieces = [*map(str.encode, 'é€"=\\\nk'), b"\xff", b"\x80"]
    texts = {name: b"".join(random.choices(pieces, k=80)) for name in ['"=1+1', "b"]}
    fmindex.from_text(texts, alphabet="bytes").save(tmp_path / "idx")
    printed = run("query", tmp_path / "idx", "-pk", "--format=tsv", "--context=2").stdout
    rows = list(csv.reader(io.StringIO(printed.decode()), delimiter="\t"))[1:]
    assert len(rows) == sum(text.count(b"k") for text in texts.values())
    for row in rows:
        text, start = texts[row[1].removeprefix("'")], int(row[2])
        after = row[8].removeprefix("'").encode().decode("unicode_escape").encode("latin-1")
        assert after == text[start + 1 : start + 3]
