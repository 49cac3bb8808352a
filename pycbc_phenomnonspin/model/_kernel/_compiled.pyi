from typing import Any

from ..._support.units import FloatArray
from .request import Binaries, Selection

def instruction_sets() -> tuple[str, ...]: ...
def fill(
    instruction_set: str,
    family: tuple[Any, ...],
    quantity: int,
    selection: Selection,
    binaries: Binaries,
    frequencies: FloatArray | float,
    band: tuple[int, int],
    outputs: list[Any],
    length: int,
    rows: int,
    threads: int,
    /,
) -> Any: ...
