"""Draw the charts of docs/performance.md from its tables. Needs matplotlib."""

from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).resolve().parents[1] / "docs"
OURS, THEIRS = "#1f6fb5", "#c76b00"


def table(first_heading: str) -> list[list[str]]:
    page = (DOCS / "performance.md").read_text("utf-8").replace("`", "")
    header, _, *lines = page[page.index(f"| {first_heading} |") :].partition("\n\n")[0].splitlines()
    return [[cell.strip(" *") for cell in line.split("|")[1:-1]] for line in [header, *lines]]


def speed() -> None:
    rows = table("Work")[:0:-1]
    labels = [f"{work}\nbeside {peer}" for work, _, peer, *_ in rows]
    ratios = [float(row[4]) for row in rows]
    figure, axes = plt.subplots(figsize=(7.5, 0.36 * len(rows) + 0.8), layout="constrained")
    colours = [OURS if ratio >= 1 else THEIRS for ratio in ratios]
    bars = axes.barh(labels, [ratio - 1 for ratio in ratios], left=1, color=colours)
    axes.bar_label(bars, [f"{ratio:g}" for ratio in ratios], padding=3)
    axes.set(xscale="log", xlim=(0.1, 60), xlabel="times as fast as the peer")
    axes.set_xticks([0.3, 1, 3, 10, 30], ["0.3", "1", "3", "10", "30"])
    axes.axvline(1, color="black", linewidth=0.8)
    axes.margins(y=0.01)
    figure.savefig(DOCS / "images/speed.svg", metadata={"Date": None})


def size_against_speed() -> None:
    figure, axes = plt.subplots(figsize=(6.5, 3.6), layout="constrained")
    for name, size, rate in table("Index")[1:]:
        point = float(size), float(rate.replace(",", ""))
        axes.scatter(*point, color=OURS if name.startswith("fmindex") else THEIRS)
        axes.annotate(name, point, (6, -3), textcoords="offset points")
    axes.set(xscale="log", xlim=(0.25, 15), xlabel="bytes a base")
    axes.set(yscale="log", ylabel="patterns a second")
    axes.set_xticks([0.3, 0.5, 1, 2, 5], ["0.3", "0.5", "1", "2", "5"])
    axes.tick_params(which="minor", labelbottom=False)
    figure.savefig(DOCS / "images/size.svg", metadata={"Date": None})


def sample_rates() -> None:
    rates, sizes, times = ([*map(float, row[1:])] for row in table("Sample rate"))
    figure, pair = plt.subplots(1, 2, figsize=(6.5, 2.6), layout="constrained")
    titles = "Size, in bytes a base", "Time to locate, in ns a hit"
    for axes, values, title in zip(pair, (sizes, times), titles, strict=True):
        axes.plot(rates, values, "o-", color=OURS)
        axes.set(xscale="log", xlabel="sample rate", title=title, ylim=(0, None))
        axes.set_xticks(rates, [f"{rate:g}" for rate in rates])
        axes.minorticks_off()
    figure.savefig(DOCS / "images/sample-rate.svg", metadata={"Date": None})


if __name__ == "__main__":
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "fmindex", "font.size": 8})
    plt.rcParams.update({"axes.spines.top": False, "axes.spines.right": False})
    speed()
    size_against_speed()
    sample_rates()
