"""The time, and a step that shortens at once when it has to and lengthens slowly."""

import math
from dataclasses import dataclass

_LEVELS_AN_OCTAVE = 8
_LOWEST_LEVEL = 10 * _LEVELS_AN_OCTAVE  # a step a thousand times shorter than planned is a blow-up


@dataclass
class Clock:
    """The step is `planned_step` shortened by `level`. Times are products, so they gather no error."""

    planned_step: float
    level: int = 0
    step: int = 0
    level_step: int = 0  # when the level last changed
    level_time: float = 0.0

    @property
    def time_step(self) -> float:
        return self.planned_step * 2 ** (-self.level / _LEVELS_AN_OCTAVE)

    @property
    def shortest_step(self) -> float:
        return self.planned_step * 2 ** (-_LOWEST_LEVEL / _LEVELS_AN_OCTAVE)

    @property
    def time(self) -> float:
        return self.level_time + (self.step - self.level_step) * self.time_step

    def start_gently(self) -> None:
        """With a quarter of the planned step."""
        self._change_to(2 * _LEVELS_AN_OCTAVE)

    def shorten_if_needed(self, inverse_step: float) -> bool:
        needed = self._level_for(inverse_step)
        if needed <= self.level:
            return False
        self._change_to(math.ceil(needed))
        return True

    def lengthen_if_safe(self, inverse_step: float) -> None:
        if self.level and self._level_for(inverse_step) < self.level - 1.5:
            self._change_to(self.level - 1)

    def _level_for(self, inverse_step: float) -> float:
        return _LEVELS_AN_OCTAVE * math.log2(max(inverse_step * self.planned_step, 1e-3))

    def _change_to(self, level: int) -> None:
        self.level_time, self.level_step, self.level = self.time, self.step, level
