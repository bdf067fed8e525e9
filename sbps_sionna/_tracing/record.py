"""Where a trace is collected."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Record:
    """Arrays by name. Those that are empty are left out, and flags become 0 and 1."""

    #: The batch axes of the payload, which every stage gets.
    batch: tuple[int, ...]
    arrays: dict[str, np.ndarray] = field(default_factory=dict)
    prefix: str = ""

    def under(self, name: str) -> "Record":
        """The same record, for a part whose names start with ``name``."""
        return Record(self.batch, self.arrays, f"{self.prefix}{name}_")

    def tables(self, **values: Any) -> None:
        """Add what is the same for every block."""
        for name, value in values.items():
            array = np.array(value)
            if array.size:
                self.arrays[self.prefix + name] = (
                    array.astype("u1") if array.dtype == bool else array
                )

    def stages(self, **values: np.ndarray) -> None:
        """Add arrays that have one row a block."""
        self.tables(**{name: a.reshape((*self.batch, *a.shape[1:])) for name, a in values.items()})
