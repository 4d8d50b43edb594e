"""Parameter values as one instance of a subcircuit sees them."""

from collections.abc import Callable, Mapping

from charz._errors import InputError
from charz._spice.blocks import Definition
from charz._spice.expression import ExpressionError, evaluate

# (instance path, name of the variate) -> a standard normal number
Draw = Callable[[str, str], float]


def nominal(_path: str, _variate: str) -> float:
    return 0.0


class Scope:
    """Evaluates a parameter when first asked, since a circuit needs few of a library's."""

    def __init__(
        self,
        definitions: Mapping[str, Definition],
        parent: "Scope | None" = None,
        path: str = "",
        draw: Draw = nominal,
    ) -> None:
        self.path = path
        self.depth: int = parent.depth + 1 if parent else 0
        self.draw: Draw = parent.draw if parent else draw
        self._definitions = definitions
        self._parent = parent
        self._values: dict[str, float] = {}
        self._pending: set[str] = set()

    def evaluate(self, name: str, definition: Definition) -> float:
        """The value of an expression; `name` labels any random variate in it."""
        return self._evaluate(name, definition, self.value)

    def assign(self, given: Mapping[str, Definition]) -> None:
        """Take an instance's parameters.

        ngspice sets them in the order that the subcircuit declares them, and each sees the
        instance's own earlier ones before the caller's. That is what makes `ad='w*0.29'` work.
        """
        earlier: set[str] = set()

        def visible(name: str) -> float:
            return (self._parent if self._parent and name not in earlier else self).value(name)

        for name in self._definitions:
            if name in given:
                self._values[name] = self._evaluate(name, given[name], visible)
            earlier.add(name)

    def value(self, name: str) -> float:
        if name in self._values:
            return self._values[name]
        if name in self._definitions and name not in self._pending:
            self._pending.add(name)
            try:
                self._values[name] = self.evaluate(name, self._definitions[name])
            finally:
                self._pending.remove(name)
            return self._values[name]
        if self._parent and self._parent.defines(name):
            return self._parent.value(name)
        problem = "depends on itself" if name in self._pending else "is not defined"
        raise ExpressionError(f"parameter {name!r} {problem}")

    def defines(self, name: str) -> bool:
        return name in self._definitions or bool(self._parent and self._parent.defines(name))

    def _evaluate(self, name: str, definition: Definition, value: Callable[[str], float]) -> float:
        try:
            return evaluate(definition.expression, _Names(self, name, value))
        except ExpressionError as error:
            raise InputError(f"{definition.statement.place}: {name}: {error}") from error


class _Names:
    def __init__(self, scope: Scope, parameter: str, value: Callable[[str], float]) -> None:
        self._scope = scope
        self._parameter = parameter
        self._value = value
        self._drawn = 0

    def value(self, name: str) -> float:
        return self._value(name)

    def normal(self) -> float:
        self._drawn += 1
        suffix = "" if self._drawn == 1 else f"#{self._drawn}"
        return self._scope.draw(self._scope.path, self._parameter + suffix)
