"""Every benchmark in turn: python -m benchmarks. Exits with 1 if a target was missed."""

import subprocess
import sys

# Each in a process of its own, so that none counts the memory of another.
NAMES = "kernel city control agents rules streets classic network recording sweeps viewer roads"
NAMES += " commands cities commute signal_plans network_signals network_peers release"
failed = [subprocess.call([sys.executable, "-m", f"benchmarks.{name}"]) for name in NAMES.split()]
sys.exit(any(failed))
