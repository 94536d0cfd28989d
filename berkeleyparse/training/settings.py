"""What training can be told."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    cycles: int = 6
    seed: int = 1
    members: int = 1
    method: str = "latent"
    span_model: bool = True
    span_epochs: int = 0
    binarization: str = "left"
    merge_share: float = 0.5
    rule_smoothing: float = 0.01
    word_smoothing: float = 0.1
    split_iterations: int = 20
    merge_iterations: int = 10
    flat: bool = False
    # temporary
    noise: float = 0.1
    momentum: float = 0.7
    cutoff: float = 1e-8
    least: float = 1e-4
    kword: float = 3
    kclass: float = 10
    loo: float = 1
    rk: float = 0
    wk: float = 0
    decay: float = 0.0
    early: float = 1.0
    cross: float = 0.0
    floor: float = 1e-7
