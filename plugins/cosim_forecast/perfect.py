from collections.abc import Mapping

import cosim
from cosim import Array


class Perfect(cosim.Forecaster):
    """The true future: a bound on what any forecast could achieve.

    A subclass may override `predict`, and change what `super().predict` returns.
    """

    foresight = True

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # For the plain truth, `Forecasts` takes a shorter way.
        cls.reads_future = cls.reads_future or cls.predict is not Perfect.predict

    def learn(self, history: Mapping[str, Array]) -> None:
        pass

    def observe(self, index: int, values: Mapping[str, Array]) -> None:
        pass

    def predict(self, index: int, steps: int) -> Mapping[str, Array]:
        return {name: values.copy() for name, values in self.future(index, steps).items()}
