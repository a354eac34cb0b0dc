"""Random streams named by purpose, so that none depends on which others are used."""

import hashlib
import json
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Streams:
    key: tuple[int | str, ...]

    def __call__(self, purpose: str) -> np.random.Generator:
        """A new generator at the start of this purpose's stream."""
        digest = hashlib.sha256(json.dumps([*self.key, purpose]).encode()).digest()
        return np.random.Generator(np.random.PCG64(int.from_bytes(digest[:16], "little")))
