"""Close each stretch of a walled city in turn. Does that ever help, as in Braess's paradox?

python examples/closing_streets.py [REPLICATES]   # writes closing-streets.png
"""

import sys
from dataclasses import replace
from itertools import product

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.collections import LineCollection
from scipy.stats import ttest_1samp

from bml_od import InputError, Scenario, sweep

CITY = Scenario(edges="walls", signals="fixed", dynamic_share=0)
DRIVERS = ("dynamic", "informed")
FLEETS = (134, 302)  # densities of 0.2 and 0.45
LANE_CELLS, OF_A_STRETCH = 672, 10
REPLICATES = int(sys.argv[1]) if sys.argv[1:] else 100


def stretches():
    """The ends of each one that can be closed, by its row of `closed_streets`."""
    ends = {}
    for street in range(0, 36, 6):
        for start in range(0, 30, 6):
            ends[f"x={start + 3} y={street}"] = (start, street), (start + 6, street)
            ends[f"x={street} y={start + 3}"] = (street, start), (street, start + 6)
    for row in list(ends):
        try:
            replace(CITY, closed_streets=row)
        except InputError:  # it would leave a dead end at a corner
            del ends[row]
    return ends


def changes(rows, drivers, fleet, seed):
    """In per cent of the open city's throughput, with the same seeds and as many vehicles."""

    def throughput(plans, cells):
        city = replace(CITY, density=fleet / cells, seed=seed, **{f"{drivers}_share": 1})
        runs = sweep(city, {"closed_streets": plans}, REPLICATES, warmup=500, paired=True)
        return runs.pivot(index="seed", columns="closed_streets", values="throughput")

    before = throughput(["none"], LANE_CELLS)["none"]
    gains = throughput(rows, LANE_CELLS - OF_A_STRETCH).sub(before, axis=0) / before.mean() * 100
    return pd.DataFrame({"change": gains.mean(), "p": ttest_1samp(gains, 0).pvalue})


def are_clear(found):
    """Bonferroni's bound: of all the stretches, a false find is made in 5 % of studies at most."""
    return found["p"] < 0.05 / len(found)


ends = stretches()
figure, panels = plt.subplots(2, 2, figsize=(10, 9), layout="constrained")
for (drivers, fleet), axes in zip(product(DRIVERS, FLEETS), panels.flat, strict=True):
    title = f"{fleet} {drivers} drivers"
    found = changes(list(ends), drivers, fleet, seed=0)
    gains = found[are_clear(found) & (found["change"] > 0)]
    print(f"{title}: from {found['change'].min():+.1f} to {found['change'].max():+.1f} %")
    print(f"  of {len(found)}, {are_clear(found).sum()} are clear, and {len(gains)} are gains")
    if len(gains):
        fresh = changes(list(gains.index), drivers, fleet, seed=1)
        print(gains.assign(on_fresh_seeds=fresh["change"], confirmed=are_clear(fresh)))
    lines = LineCollection([ends[row] for row in found.index], linewidths=7, cmap="RdBu")
    lines.set(array=found["change"], clim=(-10, 10))
    axes.add_collection(lines)
    axes.plot((0, 30, 30, 0, 0), (0, 0, 30, 30, 0), ":", color="grey", zorder=0)
    for row, change in found["change"].items():
        (x, y), (to_x, to_y) = ends[row]
        label = f"{change:+.1f}" if are_clear(found)[row] else f"({change:+.1f})"
        box = {"color": "white", "pad": 1}
        axes.text((x + to_x) / 2, (y + to_y) / 2, label, ha="center", va="center", size=8, bbox=box)
    axes.set(title=title, xlabel="x", ylabel="y", xlim=(-3, 33), ylim=(-3, 33))
    axes.set(aspect=1, xticks=range(0, 36, 6), yticks=range(0, 36, 6))
figure.colorbar(lines, ax=panels, shrink=0.5, label="Change in throughput when closed (%)")
figure.savefig("closing-streets.png", dpi=150)
