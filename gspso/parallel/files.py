"""The files through which a run and its parts talk."""

import json
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, NamedTuple, Self

from gspso.batch.monitor import Part
from gspso.store.files import write_text

STATUS_VERSION = 1


class Task(NamedTuple):
    """What the parts are to do. The run pickles it anew for each launch, and never reads one that it finds."""

    launch: str
    """Tells this launch from an earlier one, whose parts may still be at work."""
    parts: list[Part]
    fingerprint: str
    checkpoint_every_s: float
    ends_at: float
    """The time limit, in seconds since 1970."""
    first_slot: int


@dataclass
class Status:
    """What a part says of itself."""

    launch: str = ""
    share: float = 0.0
    lines: list[str] = field(default_factory=list)
    has_ended: bool = False
    cut_short: str | None = None
    error: list[str] | None = None
    """Its class and its message."""
    device: str | None = None
    baselines: dict[str, float | None] = field(default_factory=dict)
    frames: list[Any] = field(default_factory=list)
    """The first part's curves so far, as the fields of each `Frame`."""
    highs_failures: list[str] = field(default_factory=list)
    version: int = STATUS_VERSION

    @property
    def is_complete(self) -> bool:
        return self.has_ended and not (self.cut_short or self.error)

    @classmethod
    def read(cls, path: Path) -> Self:
        """A part whose status is missing or damaged goes on from its checkpoint."""
        try:
            # Earlier versions had a further key, for figures that were only shown.
            stated = json.loads(path.read_text())
            return cls(**{own.name: stated[own.name] for own in fields(cls) if own.name in stated})
        except (OSError, ValueError, TypeError):
            return cls()

    def write(self, path: Path) -> None:
        write_text(path, json.dumps(asdict(self)), durable=self.has_ended)


class PartFiles:
    """Of one part of a solve. Parts count from 0, and their files from 1."""

    def __init__(self, folder: Path, number: int) -> None:
        self.task, self.stop = folder / "task.pickle", folder / "stop"
        self.status, self.lease, self.log = (folder / f"{number + 1}.{kind}" for kind in ("json", "lease", "log"))
        self.checkpoint, self.result = (folder / f"{number + 1}.{kind}.npz" for kind in ("checkpoint", "result"))
