"""Is there a best share of drivers with a navigation app, on a normal day and with an incident?

python examples/navigation_apps.py [REPLICATES] [CITY ...]   # writes navigation-apps.png

A city is a config or a city's file with trips. `old-town` always comes first.
"""

import sys
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
from scipy.stats import t

from bml_od import compare, load_config, network, sweep

REPLICATES, CITIES = int(sys.argv[1]) if sys.argv[1:] else 20, ["old-town", *sys.argv[2:]]
SHARES = [n / 10 for n in range(11)]
INCIDENT_STEPS, TO_CLEAR = 1800, 3600  # the run goes on, so that every trip can end
CURVES = {
    "travel_time": ("All drivers", "black"),
    "travel_time_informed": ("Informed drivers", "#009E73"),
    "travel_time_static": ("The others (static)", "#D55E00"),
}


def incident_in(city, steps):
    """The busiest link gets half of its volume, in its busiest half hour."""
    links = (
        network.Simulation(city).record(steps, interval=INCIDENT_STEPS, trajectories=False).links
    )
    link, volume, start = links.loc[links["volume"].idxmax(), ["link", "volume", "start"]]
    steps = {"start": int(start), "end": int(start) + INCIDENT_STEPS}
    return {"link": link, "capacity": float(volume) / 2, **steps}


def draw(axes, runs, measure, scale=1.0):
    """The mean, with its 95 % interval."""
    groups = (runs[measure] * scale).groupby(runs["informed_share"])
    mean, half = groups.mean(), groups.sem() * t.ppf(0.975, REPLICATES - 1)
    label, colour = CURVES.get(measure, (None, "black"))
    axes.plot(mean, "o-", color=colour, label=label, markersize=3)
    axes.fill_between(mean.index, mean - half, mean + half, color=colour, alpha=0.2, linewidth=0)


def tell(title, runs, dynamic):
    """The best share is chosen on half of the seeds, and judged on the other half."""
    hours = runs.groupby("informed_share")["vehicle_hours"].mean()
    chooses = runs["replicate"] < REPLICATES // 2
    best = runs[chooses].groupby("informed_share")["vehicle_hours"].mean().idxmin()
    print(f"{title}: {hours[0]:.0f} vehicle-hours with no app, {hours[1]:.0f} if all have one")
    print(f"  {dynamic['vehicle_hours'].mean():.0f} with only dynamic drivers")
    print(f"  {hours[best]:.0f} at the best share, {best:.0%}")
    if best < 1:
        both = runs[~chooses & runs["informed_share"].isin([best, 1])]
        loss = compare(both, "informed_share", "vehicle_hours").iloc[0]
        low, high = loss["difference_low"], loss["difference_high"]
        print(f"  {low:+.1f} to {high:+.1f} more than that if all have an app")
    ended = (runs["travel_time"] * runs["throughput"] * runs["steps"]).round() / 3600
    print(f"  hours of trips that did not end: {(runs['vehicle_hours'] - ended).abs().max():.1f}")
    print(f"  runs that locked: {runs['first_lock_step'].notna().sum()} of {len(runs)}")


figure, panels = plt.subplots(
    2, 2 * len(CITIES), figsize=(6.4 * len(CITIES), 6), sharex=True, layout="constrained"
)
columns = iter(panels.T)
for name in CITIES:
    config = load_config(name)
    city = replace(config.scenario, dynamic_share=0)
    print(f"The incident in {Path(name).stem}: {(incident := incident_in(city, config.steps))}")
    for day, incidents in ("normal day", []), ("incident", [incident]):
        today, title = replace(city, incidents=incidents), f"{Path(name).stem}, {day}"
        runs, dynamic = (
            sweep(today, axes, REPLICATES, steps=config.steps + TO_CLEAR, paired=True)
            for axes in ({"informed_share": SHARES}, {"dynamic_share": [1]})
        )
        tell(title, runs, dynamic)
        above, below = next(columns)
        draw(above, runs, "vehicle_hours")
        above.axhline(
            dynamic["vehicle_hours"].mean(), color="#0072B2", ls="--", label="All dynamic"
        )
        for measure in CURVES:
            draw(below, runs, measure, 1 / 60)
        above.set(title=title)
        below.set(xlabel="Share of informed drivers")
for axes, label in zip(panels[:, 0], ("Vehicle-hours", "Minutes per trip"), strict=True):
    axes.set(ylabel=label)
    axes.legend(frameon=False)
figure.savefig("navigation-apps.png", dpi=150)
