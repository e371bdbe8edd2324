"""The classic lattice's three states, and its transition beside the OD lattice's.

python examples/classic_and_od.py [REPLICATES]   # writes classic-states.png and classic-and-od.png
"""

import sys

import matplotlib.pyplot as plt
from matplotlib.colors import ListedColormap

from bml_od import Scenario, classic, sweep

REPLICATES = int(sys.argv[1]) if sys.argv[1:] else 20
WARMUP, STEPS = 20_000, 1000
DENSITIES = {"density": {"start": 0.02, "stop": 0.6, "step": 0.02}}
BLUE, ORANGE = "#0072B2", "#D55E00"

figure, panels = plt.subplots(1, 3, figsize=(10, 3.6), layout="constrained")
for density, axes in zip((0.26, 0.33, 0.44), panels, strict=True):
    sim = classic.Simulation(classic.Scenario(width=256, density=density))
    speed = sim.run(STEPS, WARMUP).mean_speed
    colours = ListedColormap(["white", ORANGE, BLUE])
    axes.imshow(sim.cells, origin="lower", cmap=colours, interpolation_stage="rgba")
    axes.set(title=f"Density {density}, speed {speed:.2f}", xticks=[], yticks=[])
figure.savefig("classic-states.png", dpi=150)

lattices = {
    "Classic, 128 × 128": classic.Scenario(),
    "OD, static drivers": Scenario(dynamic_share=0),
    "OD, dynamic drivers": Scenario(dynamic_share=1),
}
figure, panels = plt.subplots(1, 3, figsize=(10, 3.3), sharey=True, layout="constrained")
for (title, scenario), axes in zip(lattices.items(), panels, strict=True):
    runs = sweep(scenario, DENSITIES, REPLICATES, warmup=WARMUP, steps=STEPS)
    points = runs.groupby("density")
    axes.plot(runs["density"], runs["mean_speed"], ".", color=BLUE, alpha=0.25, label="A run")
    axes.plot(points["mean_speed"].mean(), color=ORANGE, label="Their mean")
    axes.set(title=title, xlabel="Density")
    locked = points["gridlock_step"].count() / REPLICATES
    found = locked.index[locked > 0.5]
    print(f"{title}: most runs gridlock", f"from density {found[0]}" if len(found) else "nowhere")
panels[0].set(ylabel="Mean speed (cells per step)")
panels[0].legend(frameon=False, loc="lower left")
figure.savefig("classic-and-od.png", dpi=150)
