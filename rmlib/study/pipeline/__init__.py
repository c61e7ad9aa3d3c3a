"""From notebooks to results: doit's jobs, the notebook runner, and `rmlib init`."""

from rmlib.study.pipeline.jobs import BUILD, Job, default_tasks, numbered

__all__ = ["BUILD", "Job", "default_tasks", "numbered"]
