"""What a search found, how well that serves the demand, and the verification of both."""

from gpuge.outcome.outcome import Alternative, Baseline, Outcome, Run, Service

__all__ = ["Alternative", "Baseline", "Outcome", "Run", "Service"]
