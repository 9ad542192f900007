"""How one study is cut into parts, and where they run."""

from typing import Annotated, Any, Literal

from pydantic import Field

from gspso.case.records import Count, Record

# Slurm's default for the size of an array.
MOST_WORKERS = 1000


class Parallel(Record):
    workers: Annotated[Count, Field(le=MOST_WORKERS)] = 1
    backend: Literal["local", "slurm"] = "local"
    slurm: dict[str, Any] = Field(default_factory=dict)
    """submitit's keys, where they differ from those of the Slurm launcher."""

    @property
    def is_wanted(self) -> bool:
        return self.workers > 1 or self.backend == "slurm"
