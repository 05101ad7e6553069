"""The statements of a Verilog-A module, with the names and the explanations of the Python source."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence

from ..circuit import Circuit
from ..ir import LOGICAL, Node, Stage, reachable
from ..origins import Source, source_of
from ..printer import ATOM, Namespace, Printer, comment, literal
from ..reserved import RESERVED
from ..schedule import If, Statement, While, loop_parts, schedule

_INDENT = "    "
_LONGEST_INLINED = 56
_BLOCKS = ("setup", "evaluate", "contribute")


def indented(lines: Sequence[str]) -> list[str]:
    return [_INDENT + line if line else line for line in lines]


def _has_a_loop(statement: Statement) -> bool:
    if isinstance(statement, If):
        return any(map(_has_a_loop, itertools.chain(*statement.sides)))
    return isinstance(statement, While)


class Body(Printer):
    """Prints statements, giving a variable to each value that is named, shared or long."""

    def __init__(self, circuit: Circuit, targets: list[Node]) -> None:
        self.assigned: dict[Node, str] = {}
        super().__init__(self.assigned)
        interface = circuit.interface
        taken = [*RESERVED, *_BLOCKS, interface.name, *interface.terminals, *interface.internal_nodes]
        self.namespace = Namespace(
            [*taken, *(p.name for p in interface.parameters), *(o.name for o in circuit.outputs)]
        )
        self.graph = circuit.graph
        self._sources: dict[Node, Source | None] = {}
        self.uses = Counter([*targets, *(arg for node in reachable(targets) for arg in node.args)])
        # Of the values in one Python statement, the last is what it names. The model's own names come first.
        self.last_of = {self._stem(node): node for node in reachable(targets) if node.args}
        self.last_of |= {(name, ""): node for node, name in self.graph.names.items()}
        self.last_of |= {(name.rpartition("_")[0], name.rpartition("_")[2]): n for n, name in self.graph.names.items()}
        self.constants = dict(interface.constants)
        self.macros: set[str] = set()
        self.explained: set[str] = set()
        self.kept: set[Node] = set()
        self._zeros = itertools.count(1)
        self.variables: list[str] = []
        self.loop_variables: dict[Node, list[str]] = {}

    def special(self, node: Node) -> str | None:
        if node.op == "temperature":
            return "$temperature"
        if node.op == "const":
            return self._in_named_constants(node.value)
        if node.op == "not":
            return f"(!{self.use(node.args[0], ATOM)})"
        if node.op == "eq" and node.stage == Stage.BIAS:
            # Checkers take `==` on a bias for a lost derivative. JAX's equations have theirs on each side.
            return "({0} <= {1} && {0} >= {1})".format(*(self.use(arg, ATOM) for arg in node.args))
        if node.op == "sign":
            return "({0} > 0.0 ? 1.0 : ({0} < 0.0 ? -1.0 : 0.0))".format(self.use(node.args[0], ATOM))
        if node.op == "result":
            return self.loop_variables[node.args[0]][int(node.value)]
        if node.op == "detach":
            self.macros.add("DETACH")
            return f"`DETACH({self.use(node.args[0])})"
        return None

    def _in_named_constants(self, number: float) -> str | None:
        """A product of constants that Python has folded, taken apart again."""
        for powers in sorted(itertools.product((0, 1, -1), repeat=len(self.constants)), key=lambda p: -p.count(0)):
            rest = number / math.prod(
                value**power for value, power in zip(self.constants.values(), powers, strict=True)
            )
            if math.isclose(short := float(f"{rest:.4g}"), rest, rel_tol=5e-16):
                used = {name: power for name, power in zip(self.constants, powers, strict=True) if power}
                self.macros.update(used)
                factors = "".join(
                    f"{'*' if power > 0 else '/'}`{name}"
                    for name, power in sorted(used.items(), key=lambda item: -item[1])
                )
                text = (literal(short) + factors).removeprefix("1.0*")
                return (text if text[1:] in used else f"({text})") if used else None
        return None

    def _source(self, node: Node) -> Source | None:
        if node not in self._sources:
            self._sources[node] = source_of(origin) if (origin := self.graph.origins[node]) else None
        return self._sources[node]

    def _wish(self, node: Node) -> str | None:
        if node in self.graph.names or not (source := self._source(node)):
            return self.graph.names.get(node)
        if (
            node.op == "div"
            and node.args[0].equals(1)
            and (node.args[1] in self.assigned or node.args[1].op == "parameter")
        ):
            return f"inverse_{self.use(node.args[1])}"
        name = source.name + "_part" * (self.last_of.get(self._stem(node)) is not node)
        return f"{name}_{case}" if (case := self._stem(node)[1]) else name

    def _stem(self, node: Node) -> tuple[str, str]:
        source = self._source(node)
        return (source.name, self.graph.origins[node].case * (node.stage == Stage.BIAS)) if source else ("", "")

    def _explanation(self, node: Node) -> list[str]:
        source = self._source(node)
        if not source or not source.purpose or source.function in self.explained:
            return []
        self.explained.add(source.function)
        return ["", *comment("//", [f"{source.function.strip('_')}: {source.purpose.replace('`', '')}"])]

    def block(self, targets: Sequence[Node], known: Sequence[Node]) -> Iterator[str]:
        self.kept, self.explained = set(targets), set()
        yield from self._statements(schedule(targets, set(known).__contains__))

    def variable(self, wish: str | None) -> str:
        self.variables.append(self.namespace.claim(wish))
        return self.variables[-1]

    def _statements(self, statements: list[Statement]) -> Iterator[str]:
        for statement in statements:
            if isinstance(statement, If):
                yield from self._if(statement)
            elif isinstance(statement, While):
                yield from self._while(statement)
            elif statement.op not in (*LOGICAL, "result"):
                self.assigned.pop(statement, None)
                formula = self.define(statement)
                name = self.graph.names.get(statement)
                if name or statement in self.kept or self.uses[statement] > 1 or len(formula) > _LONGEST_INLINED:
                    self.assigned[statement] = self.variable(self._wish(statement))
                    yield from self._explanation(statement)
                    yield f"{self.assigned[statement]} = {formula};"

    def _unmatched(self, node: Node) -> str:
        self.macros.add("UNSEEN_ZERO")
        return f"{self.use(node)} + `UNSEEN_ZERO({literal(next(self._zeros))})"

    def _if(self, statement: If) -> Iterator[str]:
        names = [self.variable(self._wish(select)) for select in statement.selects]
        text_of = self._unmatched if _has_a_loop(statement) else self.use
        yield from self._explanation(statement.selects[0])
        for side, opening in enumerate((f"if ({self.use(statement.condition)}) begin", "end else begin")):
            yield opening
            yield from indented(list(self._statements(statement.sides[side])))
            for name, select in zip(names, statement.selects, strict=True):
                yield f"{_INDENT}{name} = {text_of(select.args[1 + side])};"
        yield "end"
        self.assigned.update(zip(statement.selects, names, strict=True))

    def _while(self, statement: While) -> Iterator[str]:
        initial, condition, following = loop_parts(statement.loop)
        names = self.loop_variables[statement.loop] = [self.variable("iterate") for _ in initial]
        running = self.variable("running")

        def test() -> Iterator[str]:
            yield from self._statements(statement.test)
            yield f"{running} = {self.use(condition, ATOM)} ? 1.0 : 0.0;"

        for position, (name, start) in enumerate(zip(names, initial, strict=True)):
            yield f"{name} = {self._unmatched(start)};"
            self.assigned[self.graph.intern("carry", value=(statement.loop.value, position))] = name
        yield from test()
        yield f"while ({running} > 0.5) begin"
        body = list(self._statements(statement.body))
        # All the next values are read before any variable is overwritten.
        held = [self.variable(f"next_{name}") for name in names]
        body += [f"{name} = {self.use(value)};" for name, value in zip(held, following, strict=True)]
        body += [f"{name} = {value};" for name, value in zip(names, held, strict=True)]
        yield from indented([*body, *test()])
        yield "end"
