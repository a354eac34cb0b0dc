from simulation.small_study import clean, finished, output

__all__ = ["clean", "finished", "output"]
