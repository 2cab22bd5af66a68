"""Draw docs/images/speed.svg from the first table of docs/performance.md. Needs matplotlib."""

from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).resolve().parents[1] / "docs"


def main() -> None:
    page = (DOCS / "performance.md").read_text("utf-8")
    table = page[page.index("| Work |") :].partition("\n\n")[0].splitlines()[2:]
    rows = [[cell.strip(" `*") for cell in line.split("|")[1:-1]] for line in reversed(table)]
    labels = [f"{work}\nbeside {peer}".replace("`", "") for work, _, peer, *_ in rows]
    ratios = [float(row[4]) for row in rows]

    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "fmindex", "font.size": 8})
    figure, axes = plt.subplots(figsize=(7.5, 0.36 * len(rows) + 0.8), layout="constrained")
    colours = ["#1f6fb5" if ratio >= 1 else "#c76b00" for ratio in ratios]
    bars = axes.barh(labels, [ratio - 1 for ratio in ratios], left=1, color=colours)
    axes.bar_label(bars, [f"{ratio:g}" for ratio in ratios], padding=3)
    axes.set(xscale="log", xlim=(0.1, 60), xlabel="times as fast as the peer")
    axes.set_xticks([0.3, 1, 3, 10, 30], ["0.3", "1", "3", "10", "30"])
    axes.axvline(1, color="black", linewidth=0.8)
    axes.margins(y=0.01)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(DOCS / "images/speed.svg", metadata={"Date": None})


if __name__ == "__main__":
    main()
