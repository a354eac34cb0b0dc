from simulation.small_study import clean, clean_stalling, finished, output

__all__ = ["clean", "clean_stalling", "finished", "output"]
