"""`--circular`, against plain loops that cut each ring open at every start."""

import shutil
import subprocess
from collections import Counter

import oracle
import pytest
from helpers import (
    fasta,
    layout,
    letters,
    mutated,
    output,
    rows,
    run,
    tricky_text,
    with_gaps,
    write,
)

import fmindex
from fmindex._core import tasks
from fmindex._features.rings import arcs, finder, ring_edits


def arc(ring, start, end):
    return "".join(ring[at % len(ring)] for at in range(start, end))


def at_each_start(ring, pattern, **options):
    """Rows of (start, end, strand, distance). No hit is longer than its ring."""
    most = min(len(ring), len(pattern) + options.get("edits", 0))
    return [
        (start, start + end, strand, distance)
        for start in range(len(ring))
        for *_, at, end, strand, distance in oracle.search(
            [arc(ring, start, start + most)], [pattern], **options
        )
        if at == 0
    ]


def plus_sites(ring, pattern, **options):
    at = {hit[0]: hit for hit in at_each_start(ring, pattern, **options)}
    distances = [at[start][3] if start in at else len(pattern) for start in range(len(ring))]
    misfit = {start: abs(end - start - len(pattern)) for start, end, *_ in at.values()}
    if len(set(distances)) == 1:  # no start is the first of this valley
        return [hit for hit in at.values() if misfit[hit[0]] == min(misfit.values())]
    sites = [hit for hit in at.values() if hit[3] == 0]
    for first, _, _, distance in at.values():
        if 0 < distance < distances[first - 1]:
            starts = [first]
            while distances[(after := (starts[-1] + 1) % len(ring))] == distance:
                starts.append(after)
            if distances[after] > distance:
                sites.append(at[min(starts, key=misfit.get)])
    return sites


def sites_on(ring, pattern, both_strands=False, **options):
    sites = plus_sites(ring, pattern, **options)
    if both_strands:
        for start, end, _, distance in plus_sites(
            oracle.reverse_complement(ring), pattern, **options
        ):
            sites.append((-end % len(ring), -end % len(ring) + end - start, -1, distance))
    return sorted(sites, key=lambda site: (site[0], -site[2], site[1]))


def search(rings, patterns, best=False, sites=False, max_hits=None, **options):
    find = sites_on if sites and options.get("edits") else at_each_start
    found = []
    for number, pattern in enumerate(patterns):
        hits = [
            (number, record, *hit)
            for record, ring in enumerate(rings)
            for hit in find(ring, pattern, **options)
        ]
        least = min((hit[5] for hit in hits), default=0)
        found += [hit for hit in hits if not best or hit[5] == least][:max_hits]
    return found


def some_rings(random, alphabet="ACGT"):
    lengths = [random.choice([0, 1, 2, 3, 5, 8, 13, 30]) for _ in range(random.randint(0, 3))]
    lengths.insert(random.randint(0, len(lengths)), random.randint(4, 40))
    return [tricky_text(random, length, alphabet) for length in lengths]


def near_an_origin(random, rings, length):
    ring = random.choice([ring for ring in rings if ring])
    start = random.randint(-length - 1, 1)
    return arc(ring, start, start + length)


def some_search(random, rings, alphabet="ACGT"):
    """Choose patterns and options. More than eight patterns are searched in an index of joints."""
    kind = random.choice([None, "mismatches", "edits", "edits"])
    errors = random.choice([1, 1, 2, 3]) if kind else 0
    options = {kind: errors} if kind else {}
    for name in ["best", "sites", *["both_strands", "iupac"] * (alphabet == "ACGT")]:
        options[name] = random.random() < (0.25 if name in ("best", "iupac") else 0.5)
    if alphabet == "ACGT" and random.random() < 0.3:
        options["iupac"] = None
    for name in "exact_head", "exact_tail", "max_hits":
        if random.random() < 0.2:
            options[name] = random.randint(0, 4)
    patterns = []
    for _ in range(random.choice([1, 3, 11])):
        pattern = near_an_origin(random, rings, random.randint(1, 10))
        changes = alphabet + "NY" * (options.get("iupac", False) is not False)
        pattern = mutated(random, pattern, random.randint(0, errors + 1), changes, kind == "edits")
        if options.get("both_strands") and random.random() < 0.5:
            pattern = oracle.reverse_complement(pattern)
        patterns.append(pattern.ljust(errors + 1, alphabet[0]))
    return patterns, options


def check(index, rings, patterns, dna=True, **options):
    expected = search(rings, patterns, dna=dna, **options)
    assert rows(index.search(patterns, circular=True, **options)) == expected
    counts = Counter(hit[0] for hit in expected)
    found = index.count_many(patterns, circular=True, **options).tolist()
    assert found == [counts[number] for number in range(len(patterns))]
    starts = [sum(map(len, rings[: hit[1]])) + hit[2] for hit in expected if hit[0] == 0]
    assert index.locate(patterns[0], circular=True, **options).tolist() == starts


@pytest.fixture
def any_room(request, monkeypatch, random):
    """At times, have tasks split, and cut the joints into several segments."""
    if random.random() < 0.3:
        request.getfixturevalue("little_room")
    if random.random() < 0.3:
        monkeypatch.setattr(arcs, "SEGMENT_SIZE", random.choice([5, 16]))
    if random.random() < 0.5:  # rule records out by pieces of the patterns
        monkeypatch.setattr(finder, "_FEW_LETTERS", 0)
        monkeypatch.setattr(finder, "_LEAST_PIECE", 1)
        monkeypatch.setattr(finder, "LETTERS_AT_ONCE", 15)


@pytest.mark.parametrize("seed", range(60))
def test_dna_against_plain_loops(any_room, random, seed):
    rings = [with_gaps(random, ring)[:45] for ring in some_rings(random)]
    index = fmindex.from_text(fasta(rings), alphabet="dna", **layout(random))
    patterns, options = some_search(random, rings)
    check(index, rings, patterns, **options)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", ["letters", "bytes"])
def test_other_texts_against_plain_loops(any_room, random, kind, seed):
    alphabet = random.choice(["EF", "EFHIKLM"] if kind == "letters" else ["a>", "aA>\n\0$N-"])
    rings = some_rings(random, alphabet)
    named = {f"r{number}": ring for number, ring in enumerate(rings)}
    index = fmindex.from_text(named, alphabet=kind, **layout(random))
    patterns, options = some_search(random, rings, alphabet)
    check(index, rings, patterns, dna=False, **options)


@pytest.mark.parametrize("seed", range(12))
def test_turning_a_ring_only_moves_its_hits(any_room, random, seed):
    rings = [ring for ring in some_rings(random) if ring] + [tricky_text(random, 150)]
    patterns, options = some_search(random, rings)
    options |= {"max_hits": None, "circular": True}

    def hits(turns):
        turned = [arc(ring, by, by + len(ring)) for ring, by in zip(rings, turns, strict=True)]
        index = fmindex.from_text(fasta(turned), alphabet="dna", **layout(random))
        return sorted(
            (pattern, record, (start + turns[record]) % len(rings[record]), end - start, *rest)
            for pattern, record, start, end, *rest in rows(index.search(patterns, **options))
        )

    assert hits([0] * len(rings)) == hits([random.randrange(len(ring)) for ring in rings])


@pytest.mark.parametrize("seed", range(16))
def test_the_sites_of_a_long_ring_stream_by(compiled, monkeypatch, random, seed):
    """The rings have valleys across the origin, all round but for one place, and all round."""
    monkeypatch.setattr(tasks, "MAX_HITS", 40)
    held, on_rings = [], ring_edits._sites_on_rings
    spy = lambda text, hits, lengths: held.append(len(hits)) or on_rings(text, hits, lengths)  # noqa: E731
    monkeypatch.setattr(ring_edits, "_sites_on_rings", spy)
    unit = random.choice(["A", "A", "AT", "AAT"])
    rings = [mutated(random, unit * (60 // len(unit)), changes, "ACT") for changes in (0, 1, 6)]
    index = fmindex.from_text(fasta(rings), alphabet="dna", segment_size=random.choice([50, None]))
    pattern = mutated(random, (unit * 7)[:7], random.choice([1, 1, 2]), "CT", indels=True)
    pattern = oracle.reverse_complement(pattern) if seed % 2 else pattern
    options = {"edits": random.randint(1, 2), "sites": True, "both_strands": True}
    found = index.search([pattern], circular=True, **options)
    assert rows(found) == search(rings, [pattern], **options)
    assert max(held) <= 5 * tasks.MAX_HITS


def test_one_long_pattern_needs_long_joints_only_where_it_may_lie(monkeypatch, random):
    monkeypatch.setattr(finder, "_FEW_LETTERS", 1000)
    cut, read_arcs = [], arcs.read_arcs
    monkeypatch.setattr(arcs, "read_arcs", lambda *a: cut.append(a[-1].sum()) or read_arcs(*a))
    rings = [letters(random, 400) for _ in range(50)]
    patterns = [arc(ring, -7, 7) for ring in rings[:20]] + [arc(rings[33], -100, 200)]
    hits = fmindex.from_text(fasta(rings)).search(patterns, circular=True)
    assert rows(hits)[-2:] == [(19, 19, 393, 407, 1, 0), (20, 33, 300, 600, 1, 0)]
    assert cut == [50 * 2 * 14, 2 * 300]


def test_a_later_batch_may_need_longer_joints(random):
    ring = letters(random, 300)
    patterns = [arc(ring, -6, 6)] * 40_000 + [arc(ring, -200, 100), arc(ring, -200, 101)]
    hits = fmindex.from_text(ring).search(iter(patterns), circular=True)
    assert hits.start.tolist() == [294] * 40_000 + [100]


@pytest.mark.parametrize("seed", range(8))
def test_the_tables(any_room, tmp_path, random, seed):
    rings = some_rings(random)
    text = write(tmp_path / "text", fasta(rings))
    fmindex.build(text, tmp_path / "idx", alphabet="dna", **layout(random))
    patterns = [near_an_origin(random, rings, length) for length in (3, 4, 7)]
    hits = search(rings, patterns, both_strands=True, edits=seed % 2)
    command = ["query", tmp_path / "idx", *(f"-p{pattern}" for pattern in patterns)]
    command += ["--circular", "--both-strands", f"--edits={seed % 2}"]
    margin = random.choice([0, 3, 10**25])

    expected = []
    for pattern, record, start, end, strand, distance in hits:
        ring = rings[record]
        side = min(margin, len(ring))
        cells = [arc(ring, start - side, start), arc(ring, start, end), arc(ring, end, end + side)]
        cells = cells if strand > 0 else map(oracle.reverse_complement, cells[::-1])
        place = pattern + 1, f"r{record}", start, end, " +-"[strand], distance
        expected.append([*map(str, place), *cells])
    assert output(tmp_path, *command, "--format=tsv", f"--context={margin}")[1:] == expected
    bed = [[*row[1:4], row[0], row[5], row[4]] for row in expected]
    assert output(tmp_path, *command, "--format=bed") == bed
    counts = Counter((row[0], row[1]) for row in expected)
    printed = output(tmp_path, *command, "--format=counts")[1:]
    assert [row for row in printed if row[1] != "*"] == [[*k, str(n)] for k, n in counts.items()]


@pytest.mark.skipif(not shutil.which("seqkit"), reason="needs seqkit")
@pytest.mark.parametrize("mismatches", [0, 1])
def test_beside_seqkit(tmp_path, random, mismatches):
    rings = [letters(random, random.randint(20, 300)) for _ in range(20)]
    patterns = [near_an_origin(random, rings, random.randint(5, 20)) for _ in range(30)]
    text = write(tmp_path / "rings.fa", fasta(rings))
    file = write(tmp_path / "patterns.fa", fasta(dict.fromkeys(patterns)))
    fmindex.build(text, tmp_path / "idx")
    options = "--circular", "--both-strands", f"--mismatches={mismatches}", "--format=bed"
    ours = output(tmp_path, "query", tmp_path / "idx", file, *options)
    peer = ["seqkit", "locate", "--circular", "--bed", "-m", str(mismatches), "-f", file, text]
    theirs = map(str.split, subprocess.check_output(peer, text=True).splitlines())

    def places(bed):
        return {
            (record, int(start) % len(rings[int(record[1:])]), int(end) - int(start), name, strand)
            for record, start, end, name, _, strand in bed
        }

    assert places(ours) == places(theirs)
    assert len(places(ours)) == len(ours)


def test_samples_are_refused(tmp_path):
    index = fmindex.build(write(tmp_path / "text", "GATTACA"), tmp_path / "idx")
    command = "query", tmp_path / "idx", "-pA", "--circular", "--samples=all"
    assert "--circular and --samples" in run(*command, status=2).err
    with pytest.raises(fmindex.OptionError, match="circular=True and samples="):
        index.search("A", circular=True, samples="all")


# PCR and `extract`


@pytest.mark.parametrize("seed", range(16))
def test_products_against_plain_loops(any_room, tmp_path, random, seed):
    rings = [with_gaps(random, ring)[:45] for ring in some_rings(random)]
    text = write(tmp_path / "text", fasta(rings))
    index = fmindex.build(text, tmp_path / "idx", alphabet="dna", **layout(random))
    primers = [near_an_origin(random, rings, random.randint(2, 5)) for _ in range(4)]
    pairs = [(primers[i], oracle.reverse_complement(primers[i + 1])) for i in (0, 2)]
    options = {"mismatches": seed % 2, "exact_tail": random.randint(0, 2)}
    most = random.choice([4, 12, 4000])

    expected = []
    for number, pair in enumerate(pairs):
        hits = search(rings, pair, both_strands=True, iupac=True, **options)
        for primer, record, start, first_end, strand, distance in hits:
            size = len(rings[record])
            for other, there, last_start, last_end, last_strand, last_distance in hits:
                end = start + (last_start - start) % max(size, 1) + last_end - last_start
                faces = (other, there, strand, last_strand) == (1 - primer, record, 1, -1)
                if faces and first_end <= end <= start + min(most, size):
                    place = number, record, start, end, 1 - 2 * primer
                    expected.append((*place, distance + last_distance))
    expected.sort(key=lambda row: (*row[:4], -row[4]))
    assert rows(index.pcr(pairs, most, circular=True, **options)) == expected

    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    flags += [f"-p{primer}" for pair in pairs for primer in pair]
    command = "pcr", tmp_path / "idx", "--circular", f"--max-size={most}", "--format=fasta"
    forward = [(arc(rings[row[1]], row[2], row[3]), row[4]) for row in expected]
    spelt = [[each if strand > 0 else oracle.reverse_complement(each)] for each, strand in forward]
    assert output(tmp_path, *command, *flags)[1::2] == spelt


@pytest.mark.parametrize("compact", [False, True])
def test_extract_goes_round_once(tmp_path, compact):
    rings = ["GATNACA", "", "C"]
    text = write(tmp_path / "text", fasta(rings))
    index = fmindex.build(text, tmp_path / "idx", compact=compact, segment_size=3)
    for record, ring in enumerate(rings):
        for start in range(9):
            for end in range(start, 18):
                wanted = arc(ring, start, min(end, start + len(ring))) if start < len(ring) else ""
                assert index.extract(start, end, record, circular=True) == wanted
    done = run("extract", tmp_path / "idx", "r0:6-9", "r0:6", "r0:6-99", "--circular")
    assert done.out.split()[1::2] == ["CAGA", "CA", "CAGATNA"]
    assert done.err == "warning: r0:6-99 is cut to one turn of the record's 7 letters\n"
    with pytest.raises(fmindex.OptionError, match="record="):
        index.extract(5, 9, circular=True)
    assert fmindex.from_text("GATTACA").extract(5, 9, circular=True) == "CAGA"
