"""The study file: its tables, and the files that they name."""

from deap_ess.sizing.study.read import Study, StudySource, read_study

__all__ = ["Study", "StudySource", "read_study"]
