"""Times runs of whichever bml_od is on the path. benchmarks/release.py starts one for each side.

It uses only the public interface. A line in is [settings, steps]; a line out is [seconds, result].
"""

import json
import sys
from time import process_time

from bml_od import Scenario, Simulation

simulations: dict[str, Simulation] = {}
for line in sys.stdin:
    settings, steps = json.loads(line)
    if line not in simulations:
        simulations = {line: Simulation(Scenario(**settings))}
    start = process_time()
    result = simulations[line].run(steps)
    print(
        json.dumps([process_time() - start, {k: repr(v) for k, v in vars(result).items()}]),
        flush=True,
    )
