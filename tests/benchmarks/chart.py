"""Draws the workloads' times."""

from matplotlib.figure import Figure

_SERIES = [
    ("peer", "Ratracer, selected system", "#8c8c8c"),
    ("solve", "flintibp solve, selected system", "#0b62a4"),
    ("reduce", "flintibp reduce, from the bare family", "#e08a1e"),
]


def draw(results, path):
    figure = Figure(figsize=(7.5, 4.6), layout="constrained")
    axes = figure.add_subplot(xscale="log", xlabel="seconds for the whole process, two workers (log scale)")
    for place, (field, label, colour) in enumerate(_SERIES):
        seconds = [getattr(result, field).seconds for result in results.values()]
        heights = [row + 0.27 * (place - 1) for row in range(len(results))]
        axes.scatter(seconds, heights, color=colour, label=label, zorder=2)
        for time, height in zip(seconds, heights):
            axes.annotate(f"{time:.2f}", (time, height), (6, 0), textcoords="offset points", va="center", size=8)
    for row in range(0, len(results), 2):
        axes.axhspan(row - 0.5, row + 0.5, color="#f2f2f2", zorder=0)
    axes.set_yticks(range(len(results)), list(results))
    axes.set_ylim(len(results) - 0.5, -0.5)
    axes.margins(x=0.1)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="upper right")
    figure.savefig(path, dpi=110)
