"""Designs of a user's own that state their version, so that their ids are the same everywhere."""

import numpy as np


def equal(design, rng, rho=0.2):
    return (1 - rho) * np.eye(design.N) + rho


def with_its_own_groups(design, rng, groups):
    """`groups` became a setting after this kind of option had been released."""
    return equal(design, rng, 1 / groups)


equal.version = with_its_own_groups.version = "1"
