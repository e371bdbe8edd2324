"""The search for better fixed signal plans. docs/signal-timing.md describes it."""
