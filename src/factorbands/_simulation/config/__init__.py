"""From a composed Hydra config to a checked study."""
